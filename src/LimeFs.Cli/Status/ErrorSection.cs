using System.Text.Json;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>What has gone wrong since the record was last cleared, and what it has cost.</summary>
internal sealed class ErrorSection(VolumeState volume) : IStatusSection
{
    private const int MostShownFiles = 5;
    private const int MostShownRanges = 2;

    public IEnumerable<Finding> Findings
    {
        get
        {
            if (volume.Failure is { } failure)
            {
                yield return new(
                    Verdict.Failing, "failed", "The volume has turned read-only, and records nothing.",
                    $"{Sentence(failure)} Stop the recorder, check the disk and its cable, "
                    + "and mount it again after this.",
                    volume.Offline("fsck"));
            }

            // A clear takes the time of the last error away, and leaves the scrub's tally.
            if (volume.NeedsCheck || Health is { LastScrub.LostTreeBlocks: > 0, LastErrorNanoseconds: not 0 })
            {
                yield return new(
                    Verdict.Failing,
                    "damaged_metadata",
                    "Metadata is damaged, so some files may be out of reach.",
                    Command: volume.Offline("fsck"));
            }

            if (FileCount > 0)
            {
                yield return new(
                    Verdict.Failing, "damaged_files", $"{Plural.Of(FileCount, "file is", "files are")} damaged.",
                    "The mount option damaged=serve reads what is left. "
                    + $"Restore or delete {(FileCount == 1 ? "it" : "them")}, "
                    + (IsScrubbed ? "then clear the record." : $"look for more with a scrub, then run '{Clear}'."),
                    NextCommand);
            }

            if (Health.LostCommits > 0)
            {
                yield return new(
                    Verdict.Failing, "lost_commits",
                    "A crash left the journal damaged, so changes that were synced may be lost.",
                    "Look at the recordings from just before the crash.", Clear);
            }

            if (volume.Failure is null && Health.Failure is { } earlier)
            {
                yield return new(
                    Verdict.Warning, "failed_earlier",
                    $"The volume turned read-only {Times.Ago(Health.FailureNanoseconds)}.",
                    $"{Sentence(earlier)} Check the disk and its cable.", Clear);
            }
            else if (volume.Failure is null && FileCount == 0 && ErrorCount > 0)
            {
                yield return new(
                    Verdict.Warning, "errors", $"The disk has had {Plural.Of(ErrorCount, "error")}.",
                    "No file is known to be damaged. See what 'smartctl -a' says of the disk, "
                    + (IsScrubbed ? "then clear the record." : $"scrub it, then run '{Clear}'."),
                    NextCommand);
            }
        }
    }

    public IEnumerable<(string Name, string Value)> Fields
    {
        get
        {
            yield return ("Errors", ErrorCount == 0 ? "none" : DescribeErrors());
            if (Health.BadBlocks.Count > 0)
            {
                yield return ("Bad blocks", $"{Health.BadBlocks.Count:N0}, kept out of use");
            }

            foreach (var (index, file) in Health.Files.Values.Take(MostShownFiles).Index())
            {
                yield return (index == 0 ? "Damaged" : "", DamagedFiles.Describe(file, MostShownRanges));
            }

            if (FileCount - Math.Min(MostShownFiles, Health.Files.Count) is > 0 and var rest)
            {
                var listed = Health.UnlistedFiles == 0 ? "all" : $"{Health.Files.Count:N0}";
                yield return Health.Files.IsEmpty
                    ? ("Damaged", $"{Plural.Of(rest, "file")}; only root and the mount's owner are told which")
                    : ("", $"and {rest:N0} more; --json lists {listed}");
            }
        }
    }

    private HealthRecord Health => volume.Health;

    private string DescribeErrors() =>
        $"{Health.ReadErrors:N0} read, {Health.WriteErrors:N0} write, {Health.ChecksumErrors:N0} checksum"
        + (Health.MendedCopies > 0 ? $"; {Health.MendedCopies:N0} mended from a second copy" : "")
        + (Health.LastErrorNanoseconds != 0 ? $"; the last {Times.Ago(Health.LastErrorNanoseconds)}" : "");

    private long FileCount => DamagedFiles.CountOf(Health);

    private long ErrorCount => Health.ReadErrors + Health.WriteErrors + Health.ChecksumErrors;

    // Reading a damaged file again counts as an error too, and is no reason for another scrub that day.
    private bool IsScrubbed => Health.LastScrub is { EndedNanoseconds: var ended } && Health.LastErrorNanoseconds != 0
        && (ended >= Health.LastErrorNanoseconds || Times.Since(ended).TotalDays < 1);

    private string NextCommand => IsScrubbed ? Clear : $"limefs scrub {volume.Operand}";

    private string Clear => $"limefs status --clear {volume.Operand}";

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("errors");
        json.WriteNumber("read", Health.ReadErrors);
        json.WriteNumber("write", Health.WriteErrors);
        json.WriteNumber("checksum", Health.ChecksumErrors);
        json.WriteNumber("mended", Health.MendedCopies);
        json.WriteNumber("lost_commits", Health.LostCommits);
        json.WriteNumber("bad_blocks", Health.BadBlocks.Count);
        json.WriteTime("last", Health.LastErrorNanoseconds);
        json.WriteEndObject();
        json.WriteString("failure", volume.Failure ?? Health.Failure);
        json.WriteTime("failure_time", Health.FailureNanoseconds);
        DamagedFiles.WriteJson(json, Health);
    }

    public void WriteMetrics(Metrics metrics)
    {
        (string, long)[] counts =
            [("read", Health.ReadErrors), ("write", Health.WriteErrors), ("checksum", Health.ChecksumErrors)];
        foreach (var (kind, count) in counts)
        {
            metrics.Counter("errors", "Errors since the record was last cleared.", count, ("kind", kind));
        }

        metrics.Counter("mended_errors", "Errors that a second copy made good.", Health.MendedCopies);
        metrics.Counter("lost_commits", "Crashes that left a damaged journal.", Health.LostCommits);
        metrics.Gauge("damaged_files", "Files with data that is wrong or cannot be read.", FileCount);
        metrics.Gauge("bad_blocks", "Blocks that are kept out of use.", Health.BadBlocks.Count);
    }

    private static string Sentence(string reason) => $"It said: {reason.TrimEnd('.')}.";
}
