using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Whether each folder that should be getting footage is.</summary>
/// <param name="folders">With a null for one that does not exist.</param>
/// <param name="query">What was asked of them.</param>
internal sealed class RecordingSection(
    IReadOnlyList<(string Path, LastWrite? Last)> folders, RecordingQuery query) : IStatusSection
{
    public IEnumerable<Finding> Findings => folders.Select(folder => Judge(folder.Path, folder.Last)).OfType<Finding>();

    public IEnumerable<(string Name, string Value)> Fields => folders.Select((folder, index) =>
        (index == 0 ? "Recording" : "", $"{NameText.ForTerminal(folder.Path)}: {Describe(folder.Last)}"));

    private string Advice => "Check the recorder, and its camera or tuner." + (query.CountsAnyFile
        ? ""
        : $" Sidecars, pictures and files under {ByteSize.Format(Footage.LeastBytes)} count only with --any-file.");

    public void WriteJson(Utf8JsonWriter json) => json.WriteObjects("recording", folders, folder =>
    {
        json.WriteString("folder", folder.Path);
        json.WriteBoolean("ok", Judge(folder.Path, folder.Last) is null);
        long? idleSeconds = folder.Last is { IsExact: true } last ? (long)last.Age.TotalSeconds : null;
        json.WriteNumberOrNull("idle_seconds", idleSeconds);
    });

    public void WriteMetrics(Metrics metrics)
    {
        foreach (var (path, last) in folders)
        {
            var isInTime = Judge(path, last) is null;
            metrics.Gauge(
                "recording",
                "Whether the folder is known to have been written in time.",
                isInTime ? 1 : 0,
                ("folder", path));
            if (last is { IsExact: true, Age: var age })
            {
                metrics.Gauge(
                    "recording_idle_seconds",
                    "How long ago the folder was written.",
                    age.TotalSeconds,
                    ("folder", path));
            }
        }
    }

    private Finding? Judge(string folder, LastWrite? last) => last switch
    {
        null => NotRecording(
            $"Nothing is recorded in {folder}: the volume has no such folder.", $"Check the path. {Advice}"),
        { } never when never == LastWrite.Never => NotRecording($"Nothing is recorded in {folder}.", Advice),
        { Age: var age } when age > query.Within =>
            NotRecording($"Nothing was recorded in {folder} for {Times.Format(age)}.", Advice),
        { IsExact: false, Age: var age } => new(
            Verdict.Warning, "recording_unknown", $"Nothing was recorded in {folder} for at least {Times.Format(age)}.",
            "What came before is not known without waking the disk."),
        _ => null,
    };

    private static Finding NotRecording(string summary, string advice) =>
        new(Verdict.Failing, "not_recording", summary, advice);

    private static string Describe(LastWrite? write) => write switch
    {
        null => "no such folder",
        { IsExact: true, Age: var age } => $"written {Times.Format(age)} ago",
        { } last when last == LastWrite.Never => "holds no recording",
        { } last => $"not written in the last {Times.Format(last.Age)}",
    };
}
