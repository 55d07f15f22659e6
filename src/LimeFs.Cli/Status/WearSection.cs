using System.Globalization;
using System.Text.Json;
using LimeFs.Format.Control;

namespace LimeFs.Cli.Status;

/// <summary>What the daemon's work so far comes to in the units that drives are rated in.</summary>
internal sealed class WearSection(WearStatus wear, long diskWrittenBytes) : IStatusSection
{
    private const double DaysPerYear = 365.25;
    private const double BytesPerTerabyte = 1e12;

    public IEnumerable<Finding> Findings => [];

    public IEnumerable<(string Name, string Value)> Fields
    {
        get
        {
            string spool = wear.Spool is null ? "" : $" and {Terabytes(wear.SpoolWrittenBytes)} to the spool";
            string wakeUps = string.Create(CultureInfo.InvariantCulture, $"{PerDay(wear.WakeUps):N0} wake-ups a day");
            yield return (
                "Wear",
                $"{Terabytes(diskWrittenBytes)} a year to the disk{spool}; {wakeUps} (over {Times.Format(wear.Age)})");
        }
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("wear");
        json.WriteNumber("seconds", Math.Round(wear.Age.TotalSeconds, 1));
        json.WriteNumber("disk_bytes_per_year", Math.Round(PerDay(diskWrittenBytes) * DaysPerYear));
        json.WriteNumber("spool_bytes_per_year", Math.Round(PerDay(wear.SpoolWrittenBytes) * DaysPerYear));
        json.WriteNumber("spool_written_bytes", wear.SpoolWrittenBytes);
        json.WriteNumber("wake_ups_per_day", Math.Round(PerDay(wear.WakeUps), 1));
        json.WriteEndObject();
    }

    public void WriteMetrics(Metrics metrics)
    {
        metrics.Counter("disk_wake_ups", "Spin-ups that the daemon has waited for.", wear.WakeUps);
        metrics.Counter("spool_written_bytes", "What the daemon has written to the spool.", wear.SpoolWrittenBytes);
    }

    private double PerDay(long count) => count / Math.Max(wear.Age.TotalDays, TimeSpan.FromSeconds(1).TotalDays);

    private string Terabytes(long bytes) =>
        string.Create(CultureInfo.InvariantCulture, $"{PerDay(bytes) * DaysPerYear / BytesPerTerabyte:#,0.#} TB");
}
