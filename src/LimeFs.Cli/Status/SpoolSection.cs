using System.Text.Json;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>How full a volume's spool is, or why it is not used.</summary>
internal sealed class SpoolSection(VolumeState volume, SpoolStatus? spool) : IStatusSection
{
    public IEnumerable<Finding> Findings => spool switch
    {
        { Problem: null } or null => [],
        { IsInUse: true, SizeBytes: 0 } =>
        [
            new(
                Verdict.Failing, "spool_missing", $"The spool cannot be used: {spool.Problem}.",
                "The newest footage may be only there, so the volume can only be read. Bring the spool back, or mount "
                + "with -o spool=PATH if it has moved. This goes on without it, and loses what the disk lacks.",
                volume.Offline("spool remove --force")),
        ],
        _ =>
        [
            new(
                Verdict.Warning, "spool_unused", $"The spool is not used: {spool.Problem}.",
                "The disk's own journal takes the syncs. The next mount tries the spool again. To change it, remove "
                + "it and add another.",
                $"limefs spool remove {volume.Operand}"),
        ],
    };

    public IEnumerable<(string Name, string Value)> Fields => spool is null ? [] : [("Spool", Describe(spool))];

    public static string Describe(SpoolStatus spool) => NameText.ForTerminal(
        (spool.Path is "" ? "" : $"{spool.Path}, ") + (spool switch
        {
            { Problem: { } problem } => $"not used: {problem}",
            { SizeBytes: 0 } => "not used while the volume is read-only",
            _ => $"{ByteSize.Format(spool.HeldBytes)} of {ByteSize.Format(spool.SizeBytes)} waiting for the disk",
        }));

    public static void WriteJson(Utf8JsonWriter json, SpoolStatus? spool)
    {
        if (spool is null)
        {
            json.WriteNull("spool");
            return;
        }

        json.WriteStartObject("spool");
        json.WriteString("path", spool.Path is "" ? null : spool.Path);
        json.WriteNumber("size", spool.SizeBytes);
        json.WriteNumber("held_bytes", spool.HeldBytes);
        json.WriteBoolean("in_use", spool.IsInUse);
        json.WriteString("problem", spool.Problem);
        json.WriteEndObject();
    }

    public void WriteJson(Utf8JsonWriter json) => WriteJson(json, spool);

    public void WriteMetrics(Metrics metrics)
    {
        if (spool is not null)
        {
            metrics.Gauge("spool_size_bytes", "The spool's size; 0 while it is not used.", spool.SizeBytes);
            metrics.Gauge("spool_held_bytes", "What the spool has for the disk.", spool.HeldBytes);
        }
    }
}
