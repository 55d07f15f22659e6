using System.Globalization;
using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>The times that the volume was out of service since the record was last cleared, and their cost.</summary>
internal sealed class OutageSection(VolumeState volume) : IStatusSection
{
    private const int MostShown = 5;

    public IEnumerable<Finding> Findings => History.Latest.AsEnumerable().Reverse()
        .DistinctBy(outage => outage.Kind)
        .Select(last => new Finding(
            Verdict.Warning,
            CodeOf(last.Kind),
            Summarize(last, History.CountOf(last.Kind)),
            last.Kind == OutageKind.UncleanMount && History.CountOf(OutageKind.SpoolLost) > 0
                ? null
                : AdviceFor(last.Kind),
            volume.IsReadOnly || volume.IsRetired ? null : $"limefs status --clear {volume.Operand}"));

    public IEnumerable<(string Name, string Value)> Fields
    {
        get
        {
            foreach (var (index, outage) in History.Latest.TakeLast(MostShown).Reverse().Index())
            {
                yield return (index == 0 ? "Outages" : "", Describe(outage));
            }

            if (History.Counts.Sum() - MostShown is > 0 and var rest)
            {
                yield return ("", $"and {rest:N0} earlier; --json lists the last {History.Latest.Count:N0}");
            }
        }
    }

    private OutageHistory History => volume.Health.Outages;

    public void WriteJson(Utf8JsonWriter json) => json.WriteObjects("outages", History.Latest, outage =>
    {
        json.WriteString("kind", CodeOf(outage.Kind));
        json.WriteTime("start", outage.EndNanoseconds - (outage.Length?.Ticks * TimeSpan.NanosecondsPerTick) ?? 0);
        json.WriteTime("end", outage.EndNanoseconds);
        json.WriteNumberOrNull("seconds", outage.Length is { } length ? Math.Round(length.TotalSeconds, 3) : null);
        json.WriteNumberOrNull("lost_files", outage.LostFiles);
        json.WriteNumberOrNull("lost_bytes", outage.LostBytes);
    });

    public void WriteMetrics(Metrics metrics)
    {
        foreach (var kind in Enum.GetValues<OutageKind>())
        {
            const string Help = "Outages since the record was last cleared.";
            metrics.Counter("outages", Help, History.CountOf(kind), ("kind", CodeOf(kind)));
        }

        if (History.Latest is [.., var last])
        {
            double endSeconds = Times.Of(last.EndNanoseconds).ToUnixTimeSeconds();
            metrics.Gauge("last_outage_timestamp_seconds", "When the last outage ended.", endSeconds);
            metrics.Gauge(
                "outage_seconds",
                "The known length of the latest outages.",
                History.Latest.Sum(outage => outage.Length?.TotalSeconds ?? 0));
            metrics.Gauge(
                "outage_lost_bytes",
                "The unsynced bytes that the latest outages are known to have cost.",
                History.Latest.Sum(outage => (double)(outage.LostBytes ?? 0)));
        }
    }

    public static string CodeOf(OutageKind kind) => kind switch
    {
        OutageKind.UncleanMount => "unclean_mount",
        OutageKind.Crash => "crash",
        OutageKind.Restart => "restart",
        OutageKind.Disconnect => "disconnect",
        OutageKind.SpoolLost => "spool_lost",
        _ => "outage",
    };

    private static string Summarize(Outage last, long count)
    {
        string what = last.Kind switch
        {
            OutageKind.UncleanMount => "The volume was recovered after an unclean stop",
            OutageKind.Crash => "The daemon died and was replaced",
            OutageKind.Restart => "The daemon was restarted",
            OutageKind.Disconnect => "The disk was disconnected and came back",
            OutageKind.SpoolLost => "The spool failed or was given up",
            _ => "The volume was out of service",
        };
        return $"{what} {(count > 1 ? $"{count:N0} times, the last " : "")}{Times.Ago(last.EndNanoseconds)}.";
    }

    private static string? AdviceFor(OutageKind kind) => kind switch
    {
        OutageKind.UncleanMount => "All that was synced is there. The last seconds before the stop may be missing.",
        OutageKind.Crash => "All that was synced is there. The system log says why it died.",
        OutageKind.Restart => "Nothing was lost.",
        OutageKind.Disconnect => "Nothing was lost. Check its cable and its power.",
        OutageKind.SpoolLost => "What had not reached the disk may be lost. Check the SSD.",
        _ => null,
    };

    private static string Describe(Outage outage)
    {
        string end = Times.Of(outage.EndNanoseconds).ToLocalTime()
            .ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture);
        string length = outage.Length switch
        {
            null => "",
            { TotalSeconds: < 10 and var seconds } => string.Create(CultureInfo.InvariantCulture, $", {seconds:0.0} s"),
            { } longer => $", {Times.Format(longer)}",
        };
        string cost = outage.LostFiles switch
        {
            null when outage.Kind == OutageKind.SpoolLost => "the last commits may be lost",
            null => "unsynced changes may be lost",
            0 => "nothing lost",
            long files => $"{ByteSize.Format(outage.LostBytes ?? 0)} lost, and changes to "
                + Plural.Of(files, "file or folder", "files and folders"),
        };
        return $"{end} {CodeOf(outage.Kind).Replace('_', ' ')}{length}; {cost}";
    }
}
