using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>What a mount is writing, and how its disk keeps up.</summary>
/// <param name="status">What the daemon said.</param>
/// <param name="writers">By inode, the streams whose processes this user can see.</param>
internal sealed class LoadSection(MountStatus status, IReadOnlyDictionary<long, FileWriter> writers) : IStatusSection
{
    private const int MostShownStreams = 6;

    // Below this, the ratio shows only what a mount writes to begin with.
    private const long LeastBytesForRatio = 1 << 20;

    // Recorders lose footage after a stall of this length. A disk spins up in less.
    private static readonly TimeSpan Hung = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan Noticeable = TimeSpan.FromSeconds(2);

    public IEnumerable<Finding> Findings => status.LongestWait >= Hung ? [HungDisk()] : [];

    public IEnumerable<(string Name, string Value)> Fields =>
    [
        ("Disk", $"{Percentage.Format(status.BusyShare)} busy"
            + (status.LongestWait >= Noticeable ? $"; a request has waited {Times.Format(status.LongestWait)}" : "")
            + DescribeAmplification()),
        ("Streams", status.StreamCount == 0 ? "none" : DescribeTotal()),
        .. status.Streams.Take(MostShownStreams).Select(stream => ("", Describe(stream))),
        .. status.StreamCount > MostShownStreams
            ? [("", $"and {status.StreamCount - MostShownStreams:N0} more")]
            : Array.Empty<(string, string)>(),
    ];

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("disk");
        json.WriteNumber("busy", Math.Round(status.BusyShare, 4));
        json.WriteNumber("longest_wait_seconds", Math.Round(status.LongestWait.TotalSeconds, 3));
        json.WriteNumber("accepted_bytes", status.AcceptedBytes);
        json.WriteNumber("written_bytes", status.DeviceWrittenBytes);
        json.WriteEndObject();
        json.WriteNumber("stream_count", status.StreamCount);
        json.WriteNumber("bytes_per_second", status.BytesPerSecond);
        json.WriteObjects("streams", status.Streams, stream =>
        {
            var writer = writers.GetValueOrDefault(stream.Inode);
            json.WriteNumber("inode", stream.Inode);
            json.WriteNameOrNull("path", writer?.Path);
            json.WriteString("program", writer?.Program);
            json.WriteNumberOrNull("pid", writer?.ProcessId);
            json.WriteNumber("written_bytes", stream.WrittenBytes);
            json.WriteNumber("bytes_per_second", stream.BytesPerSecond);
            json.WriteNumber("idle_seconds", stream.Idle.TotalSeconds);
        });
    }

    // No series for each stream: every segment would start a new one.
    public void WriteMetrics(Metrics metrics)
    {
        metrics.Gauge("streams", "Open files that are being written.", status.StreamCount);
        metrics.Gauge(
            "disk_busy_ratio", "The share of the last 15 to 30 s in which the disk had a request.", status.BusyShare);
        metrics.Gauge(
            "disk_longest_wait_seconds",
            "The age of the oldest request that the disk has not answered.",
            status.LongestWait.TotalSeconds);
        metrics.Counter("accepted_bytes", "What programs have written since the mount.", status.AcceptedBytes);
        metrics.Counter("disk_written_bytes", "What the disk was given since the mount.", status.DeviceWrittenBytes);
    }

    private static string Rate(long bytesPerSecond) => $"{ByteSize.Format(bytesPerSecond)}/s";

    private Finding HungDisk() => new(
        Verdict.Failing, "disk_hung", $"The disk has not answered for {Times.Format(status.LongestWait)}.",
        "Check its cable and power. The kernel's log may say more.", "dmesg | tail");

    private string DescribeAmplification() => status.AcceptedBytes >= LeastBytesForRatio
        ? $"; {(double)status.DeviceWrittenBytes / status.AcceptedBytes:0.00} bytes written for each byte accepted"
        : "";

    private string DescribeTotal() => $"{status.StreamCount:N0}, at {Rate(status.BytesPerSecond)} in all";

    private string Describe(StreamStatus stream)
    {
        string file = writers.GetValueOrDefault(stream.Inode) is { } writer
            ? $"{NameText.ForTerminal(writer.Path)} ({NameText.ForTerminal(writer.Program)})"
            : $"inode {stream.Inode}";
        string idle = stream.Idle >= Hung ? $", idle for {Times.Format(stream.Idle)}" : "";
        return $"{Rate(stream.BytesPerSecond)} to {file}{idle}";
    }
}
