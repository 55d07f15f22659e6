using System.Text.Json;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Which volume it is, and how much room it has.</summary>
internal sealed class VolumeSection(VolumeState volume) : IStatusSection
{
    // A recorder's disk is meant to be nearly full. Only one whose old footage is not being deleted gets this far.
    private const long FullBytes = 1 << 20;
    private const long NearlyFullBytes = 1 << 30;
    private const double NearlyFullShare = 0.01;

    public IEnumerable<Finding> Findings
    {
        get
        {
            const string Advice = "Delete old recordings, and have the recorder keep more room free.";
            if (volume.AvailableBytes < Math.Min(NearlyFullBytes, NearlyFullShare * volume.CapacityBytes))
            {
                yield return volume is { AvailableBytes: < FullBytes, MountPoint: not null, IsReadOnly: false }
                    ? new Finding(Verdict.Failing, "full", "The volume is full.", Advice)
                    : new Finding(
                        Verdict.Warning,
                        "nearly_full",
                        $"Only {ByteSize.Format(volume.AvailableBytes)} is free.",
                        Advice);
            }

            if (volume.IsRetired)
            {
                yield return new Finding(
                    Verdict.Warning, "replaced", "The volume has moved to another disk.",
                    "This one holds it as it was then, and can only be read.");
            }

            if (!volume.IsFormat2)
            {
                yield return new Finding(
                    Verdict.Well, "format_1", "This volume is of format 1.",
                    "It has no checksums on data, and forgets its errors when it is unmounted.",
                    volume.Offline("upgrade"));
            }
        }
    }

    public IEnumerable<(string Name, string Value)> Fields =>
    [
        ("Volume", NameText.ForTerminal(
            volume.Image + (volume.Label is "" ? "" : $" ({volume.Label})")
            + (volume.MountPoint is null
                ? ", not mounted"
                : $" on {volume.MountPoint}{(volume.IsReadOnly ? ", read-only" : "")}"))),
        ("Free", $"{ByteSize.Format(volume.AvailableBytes)} of {ByteSize.Format(volume.CapacityBytes)}"),
    ];

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteString("image", volume.Image);
        json.WriteString("label", volume.Label);
        json.WriteString("uuid", volume.Uuid);
        json.WriteNumber("format_version", volume.FormatVersion);
        json.WriteString("mount_point", volume.MountPoint);
        json.WriteBoolean("read_only", volume.IsReadOnly);
        json.WriteNumber("capacity", volume.CapacityBytes);
        json.WriteNumber("free", volume.AvailableBytes);
    }

    public void WriteMetrics(Metrics metrics)
    {
        metrics.Gauge(
            "volume_info",
            "Which volume it is.",
            1,
            ("uuid", $"{volume.Uuid}"),
            ("label", volume.Label),
            ("format", $"{volume.FormatVersion}"));
        metrics.Gauge("mounted", "Whether it is mounted.", volume.MountPoint is null ? 0 : 1);
        metrics.Gauge("read_only", "Whether its mount refuses changes.", volume.IsReadOnly ? 1 : 0);
        metrics.Gauge("capacity_bytes", "What files may take in all.", volume.CapacityBytes);
        metrics.Gauge("free_bytes", "What files may still take.", volume.AvailableBytes);
    }
}
