using System.Text.Json;
using LimeFs.Cli.Holds;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>A timeline for programs. Its times are in UTC.</summary>
internal static class TimelineJson
{
    public static void Write(Utf8JsonWriter json, TimelineReport report)
    {
        json.WriteString("since", Utc(report.Window.Start));
        json.WriteString("until", Utc(report.Window.End));
        json.WriteNumber("gap_seconds", report.LeastGap.TotalSeconds);
        json.WriteObjects("folders", report.Rows, row => WriteRow(json, row));
        json.WriteObjects("outages", report.Outages, outage =>
        {
            json.WriteString("kind", outage.Kind);
            WritePeriod(json, outage.Period);
        });
        json.WriteNumber("misdated_files", report.MisdatedFiles);
        json.WriteNumber("skipped", report.Skipped);
        json.WriteStrings("notes", report.Notes);
    }

    private static void WriteRow(Utf8JsonWriter json, CameraRow row)
    {
        json.WriteName("path", row.Path);
        json.WriteName("name", row.Name);
        json.WriteNumber("files", row.Coverage.Files);
        json.WriteNumber("estimated_files", row.Coverage.EstimatedFiles);
        json.WriteNumber("size", row.Coverage.Bytes);
        WriteTimeOrNull(json, "oldest", row.Footage is [var oldest, ..] ? oldest.Start : null);
        WriteTimeOrNull(json, "newest", row.Footage is [.., var newest] ? newest.End : null);
        json.WriteNumber("days", Math.Round(row.Days, 5));
        json.WriteNumber("recorded_seconds", row.Footage.Sum(period => period.End - period.Start) / 1000.0);
        json.WriteBoolean("stopped", row.IsStopped);
        json.WriteObjects("gaps", row.Gaps, gap => WritePeriod(json, gap));
        json.WriteObjects("holds", row.Holds, hold =>
        {
            json.WriteString("id", HoldId.Format(hold.Terms.Id));
            json.WriteString("note", hold.Terms.Note);
            WritePeriod(json, hold.Period);
        });
        json.WriteObjects("damaged", row.Coverage.Damage, file =>
        {
            json.WriteName("path", file.Path);
            WritePeriod(json, file.Period);
        });
    }

    private static void WritePeriod(Utf8JsonWriter json, Period period)
    {
        json.WriteString("start", Utc(period.Start));
        json.WriteString("end", Utc(period.End));
        json.WriteNumber("seconds", period.Length.TotalSeconds);
    }

    private static void WriteTimeOrNull(Utf8JsonWriter json, string key, long? time)
    {
        if (time is { } known)
        {
            json.WriteString(key, Utc(known));
        }
        else
        {
            json.WriteNull(key);
        }
    }

    private static DateTime Utc(long time) => Period.Moment(time).UtcDateTime;
}
