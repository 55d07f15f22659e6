using System.Text.Json;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Moments and ages, as reports on a volume's health give them.</summary>
internal static class Times
{
    public static DateTimeOffset Of(long nanoseconds) =>
        DateTimeOffset.UnixEpoch.AddTicks(nanoseconds / TimeSpan.NanosecondsPerTick);

    public static TimeSpan Since(long nanoseconds) => DateTimeOffset.UtcNow - Of(nanoseconds);

    public static string Ago(long nanoseconds) => $"{Format(Since(nanoseconds))} ago";

    /// <summary>In one unit, of which there are at least two.</summary>
    public static string Format(TimeSpan span) => span switch
    {
        { TotalMinutes: < 2 } => $"{Math.Max(0, (long)span.TotalSeconds)} s",
        { TotalHours: < 2 } => $"{(long)span.TotalMinutes} min",
        { TotalDays: < 2 } => $"{(long)span.TotalHours} h",
        _ => Plural.Of(span.Days, "day"),
    };

    /// <summary>0 stands for never, and is written as null.</summary>
    public static void WriteTime(this Utf8JsonWriter json, string key, long nanoseconds)
    {
        if (nanoseconds == 0)
        {
            json.WriteNull(key);
        }
        else
        {
            json.WriteString(key, Of(nanoseconds).UtcDateTime);
        }
    }
}
