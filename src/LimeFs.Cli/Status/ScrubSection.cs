using System.Text.Json;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>When all data was last read. Rot in footage that nobody plays shows no sooner.</summary>
internal sealed class ScrubSection(VolumeState volume) : IStatusSection
{
    // The monthly timer has missed two runs.
    private static readonly TimeSpan Overdue = TimeSpan.FromDays(65);

    public IEnumerable<Finding> Findings => volume.IsFormat2 && Age is var age && age > Overdue ? [TooOld(age)] : [];

    public IEnumerable<(string Name, string Value)> Fields
    {
        get
        {
            string none = volume.IsFormat2 ? "never" : "not recorded";
            yield return ("Last scrub", Last is null ? none : Describe(Last));
            if (volume.Health.Scrub is { } begun)
            {
                var read = ByteSize.Format(begun.ReadBytes);
                yield return ("", $"one that began {Times.Ago(begun.StartedNanoseconds)} has read {read}");
            }

            if (volume.Health.Unchecked.Bytes is > 0 and long bytes)
            {
                yield return ("Unchecked", $"{ByteSize.Format(bytes)} lost its checksums in a crash, until a scrub");
            }
        }
    }

    private TimeSpan Age => Times.Since(Last?.EndedNanoseconds ?? volume.CreatedNanoseconds);

    private ScrubTally? Last => volume.Health.LastScrub;

    private long UncheckedBytes => volume.Health.Unchecked.Bytes + (Last?.UncheckedBytes ?? 0);

    public static void WriteTally(Utf8JsonWriter json, string key, ScrubTally? tally)
    {
        if (tally is null)
        {
            json.WriteNull(key);
            return;
        }

        json.WriteStartObject(key);
        json.WriteTime("started", tally.StartedNanoseconds);
        json.WriteTime("ended", tally.EndedNanoseconds);
        json.WriteNumber("read_bytes", tally.ReadBytes);
        json.WriteNumber("lost_bytes", tally.LostBytes);
        json.WriteNumber("summed_bytes", tally.ChecksummedBytes);
        json.WriteNumber("unchecked_bytes", tally.UncheckedBytes);
        json.WriteNumber("mended_blocks", tally.MendedBlocks);
        json.WriteNumber("lost_tree_blocks", tally.LostTreeBlocks);
        json.WriteEndObject();
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        WriteTally(json, "last_scrub", Last);
        WriteTally(json, "unfinished_scrub", volume.Health.Scrub);
        json.WriteNumber("unchecked_bytes", UncheckedBytes);
    }

    public void WriteMetrics(Metrics metrics)
    {
        metrics.Gauge("unchecked_bytes", "Data that a crash or a scrub has left without checksums.", UncheckedBytes);
        if (Last is not null)
        {
            var ended = Times.Of(Last.EndedNanoseconds).ToUnixTimeSeconds();
            metrics.Gauge("last_scrub_timestamp_seconds", "When the last scrub ended.", ended);
            metrics.Gauge("last_scrub_lost_bytes", "The data that it found wrong or could not read.", Last.LostBytes);
        }
    }

    private static string Describe(ScrubTally scrub)
    {
        string losses = scrub.LostBytes > 0 ? $"{ByteSize.Format(scrub.LostBytes)} lost"
            : scrub.HasLosses ? "metadata lost"
            : "nothing lost";
        return $"{Times.Ago(scrub.EndedNanoseconds)}: {ByteSize.Format(scrub.ReadBytes)} read, {losses}"
            + (scrub.UncheckedBytes > 0 ? $", {ByteSize.Format(scrub.UncheckedBytes)} without checksums" : "");
    }

    private Finding TooOld(TimeSpan age) => new(
        Verdict.Warning, "scrub_overdue",
        $"No scrub has ended for {Times.Format(age)}, so damage may have gone unseen.",
        Command: $"limefs scrub {volume.Operand}");
}
