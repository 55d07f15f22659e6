using LimeFs.Analyzer.Model;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LimeFs.Analyzer.Reports;

/// <summary>The one thing most worth doing about a layout. On LimeFs, what <c>limefs clean</c> would do.</summary>
/// <param name="Finding">A sentence or two.</param>
/// <param name="Command">What to run; null when nothing is worth its cost.</param>
internal sealed record Advice(string Finding, string? Command)
{
    // De Nijs: below this, fragments per file climb steeply.
    private const double LeastFreeShare = 0.05;
    private const double FullShare = 0.005;
    private const int MostNamedFiles = 3;

    public static string SlowMeaning { get; } =
        $"in {CleaningRule.NoticeableFragments} or more pieces, " +
            $"and under {CleaningRule.SlowSpeed * 100:0}% of full speed";

    public static bool IsSlow(AnalyzedFile file) => CleaningRule.IsSlow(file.Measures);

    /// <summary>Whether the finding is damage, which comes before any question of layout.</summary>
    public bool IsDamage { get; private init; }

    public static Advice For(LayoutReport report) => ForDamage(report) ?? ForLayout(report);

    private static Advice? ForDamage(LayoutReport report)
    {
        var finding = report switch
        {
            { UnreadableNames: > 0 and var count } =>
                $"{Plural.Of(count, "file or folder", "files or folders")} cannot be read, " +
                $"and the figures cover only the {Plural.Of(report.Files.Count, "file")} that can.",
            { Volume.DamagedFiles: > 0 and var count } =>
                $"{Plural.Of(count, "file has", "files have")} data that is wrong or cannot be read.",
            { Volume.HasFailed: true } => "The volume has met errors that need attention.",
            _ => null,
        };
        return finding is null ? null
            : report.Volume.CleanTarget is { } target
                ? new Advice($"Damaged: {finding}", $"limefs status {ShellWord.ForPath(target)}") { IsDamage = true }
            : new Advice($"Damaged: {finding} Check the disk and the filesystem.", null) { IsDamage = true };
    }

    private static Advice ForLayout(LayoutReport report)
    {
        var layout = report.Volume.CleanTarget is { } target
            ? ForLimeFs(report, ShellWord.ForPath(target))
            : ForOthers(report);
        return (layout, LackOfSpace(report.Volume)) switch
        {
            (null, null) => new Advice(NothingToDo(report), null),
            (null, var lack) => new Advice(lack, null),
            (_, null) => layout,
            (_, var lack) => layout with { Finding = $"{lack} {layout.Finding}" },
        };
    }

    private static string NothingToDo(LayoutReport report)
    {
        if (report.Skipped.Count > 0)
        {
            var rest = report.Files.Count == 0 ? "No file was measured." : "No file of the rest is slow.";
            return $"{report.Skipped.Count:N0} skipped. {rest}";
        }

        return report.Files.Count == 0 ? "There is no file to measure here."
            : report.Totals.FragmentedFiles == 0 ? "Nothing to do: every file is in one piece."
            : $"Nothing to do: no file is slow ({SlowMeaning}).";
    }

    private static string? LackOfSpace(VolumeFacts volume) =>
        volume.AvailableBytes < FullShare * volume.SizeBytes ? "The volume is full: delete some files."
        : volume.AvailableBytes < LeastFreeShare * volume.SizeBytes
            ? $"Little space is left: keep {LeastFreeShare * 100:0}% free, or new files will fragment."
        : null;

    private static Advice? ForLimeFs(LayoutReport report, string target)
    {
        var (volume, free) = (report.Volume, report.Volume.FreeRanges ?? []);
        var rule = new CleaningRule(volume.DataArea, free, report.Disk);
        foreach (var file in report.Files)
        {
            rule.Add(file.Measures);
        }

        var dataBlocks = volume.IsWhole
            ? rule.FileBlocks
            : Math.Max(rule.FileBlocks, volume.DataArea.Length - free.Sum(run => run.Length));
        var defragment = $"limefs clean --strategy defragment {target}";

        // Data that lies in the way steps aside first.
        var everything = $"up to {Size(dataBlocks)}, some of it twice";
        var holes = $"{Size(rule.ScatteredBlocks)} of the free space, with the reserve, lies in small holes.";
        return rule.Judge(dataBlocks, () => report.TreeRead.DataSeeks) switch
        {
            Remedy.AllFiles => new(
                $"Files read at {Percentage.Format(rule.RelativeSpeed)} of full speed. " +
                $"Defragmenting moves {everything}.",
                defragment),
            Remedy.SlowFiles => new(
                $"{Slow(rule.SlowFiles)} {Joining(rule)} moves {Size(rule.JoinableBlocks)}.",
                JoinCommand(report, rule, target)),
            Remedy.FileOrder => new($"{Seeking(report)} Putting them in order moves {everything}.", defragment),
            Remedy.FreeSpace => new($"{holes} Closing them moves {everything}.", $"limefs clean {target}"),
            _ when rule.SlowFiles > 0 => new(
                $"{Slow(rule.SlowFiles)} The free space has no better place: " +
                "delete some files, then run 'limefs clean'.",
                null),
            _ when rule.IsFreeSpaceScattered => new(
                $"{holes} Closing them may move {Size(dataBlocks)}, " +
                "so 'limefs clean' does it only if it finds a cheaper way.",
                null),
            _ when IsMostlySeeking(report) => new(
                $"{Seeking(report)} That slows only backups and searches, " +
                $"and 'limefs clean --strategy defragment' would move {everything}.",
                null),
            _ => null,
        };
    }

    private static string Joining(CleaningRule rule) =>
        rule.JoinableFiles < rule.SlowFiles ? $"There is room to join {rule.JoinableFiles:N0}, which"
            : rule.SlowFiles == 1 ? "Joining it"
            : "Joining them";

    private static IEnumerable<string> JoinablePaths(LayoutReport report, CleaningRule rule) =>
        report.Files.Where(file => rule.IsJoinable(file.Measures)).Select(file => ShellWord.ForPath(file.Path));

    // A folder stands for its slow files, and --worst takes the slow ones first.
    private static string JoinCommand(LayoutReport report, CleaningRule rule, string target) =>
        !report.Volume.IsWhole ? $"limefs clean {target} --file {ShellWord.ForPath(report.Volume.Target)}"
        : rule.JoinableFiles > MostNamedFiles ? $"limefs clean {target} --worst {rule.SlowFiles}"
        : $"limefs clean {target} --file {string.Join(' ', JoinablePaths(report, rule))}";

    private static Advice? ForOthers(LayoutReport report) =>
        report.Files.Count(IsSlow) is > 0 and var slowFiles ? new Advice(Slow(slowFiles), Defragment(report.Volume))
        : IsMostlySeeking(report) ? new Advice(Seeking(report), CopyAfresh(report.Volume))
        : null;

    private static bool IsMostlySeeking(LayoutReport report)
    {
        double dataBytes = (double)report.Totals.Blocks * report.Volume.BlockBytes;
        return CleaningRule.IsMostlySeeking(report.TreeRead.DataSeeks, dataBytes, report.Disk);
    }

    private static string Slow(long files) => $"{Plural.Of(files, "file is", "files are")} slow: {SlowMeaning}.";

    private static string Seeking(LayoutReport report) =>
        $"Reading the files in a row is mostly seeking, with {report.TreeRead.DataSeeks:N0} seeks.";

    private static string Size(long blocks) => ByteSize.Format(Blocks.ToBytes(blocks));

    private static string Defragment(VolumeFacts volume)
    {
        var target = ShellWord.ForPath(volume.Target);
        return volume.Filesystem switch
        {
            "ext4" => $"e4defrag {target}",
            "btrfs" => $"btrfs filesystem defragment -r {target}",

            // xfs_fsr takes files and mount points, but no other folder.
            "xfs" => volume.TargetIsFile ? $"xfs_fsr {target}" : $"find -H {target} -xdev -type f -exec xfs_fsr {{}} +",
            _ => CopyAfresh(volume),
        };
    }

    // The defragmenters of other filesystems do not bring a directory's files together. A copy does.
    private static string CopyAfresh(VolumeFacts volume) =>
        $"cp -a --reflink=never {ShellWord.ForPath(volume.Target)} NEW_PLACE";
}
