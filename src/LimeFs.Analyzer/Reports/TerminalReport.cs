using LimeFs.Analyzer.Model;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Reports;

/// <summary>
/// The report as text. The first screen is an owner's: a summary, advice and the worst files. The map and the scores
/// follow.
/// </summary>
public static class TerminalReport
{
    private const int UsualColumns = 80;
    private const int NameColumns = 13;

    // With less room than this beside the figures, a path goes under them.
    private const int FewestPathColumns = 24;

    public static void Write(TextWriter output, LayoutReport report, FileSelection selection) =>
        Write(output, report, selection, columns: null);

    /// <summary>With no width given, paths stay whole.</summary>
    internal static void Write(TextWriter output, LayoutReport report, FileSelection selection, int? columns)
    {
        var textColumns = columns ?? UsualColumns;
        IEnumerable<string> Paragraph((string Name, string Text) field) =>
            TextWrap.Lines(field.Name is "" ? "" : field.Name.PadRight(NameColumns), field.Text, textColumns);

        var advice = Advice.For(report);
        var title = TextWrap.Lines("", Title(report), columns ?? int.MaxValue);
        string[] summary = [.. title, .. Summary(report).SelectMany(Paragraph)];

        // The command is never broken, so that it can be pasted.
        string[] command = advice.Command is null ? [] : [$"Run: {advice.Command}"];
        string[] advised = [.. Paragraph(("", advice.Finding)), .. command];
        string[] before =
        [
            .. advice.IsDamage ? advised : summary,
            "",
            .. advice.IsDamage ? summary : advised,
            .. ReportNotes.For(report).SelectMany(note => TextWrap.Lines("Note: ", note, columns ?? int.MaxValue)),
        ];
        var cellSize = ByteSize.Format(report.MapEndBytes / TextBlockMap.Cells(textColumns - 2));
        string[] after =
        [
            "",
            .. TextBlockMap.Draw(report, textColumns - 2).Select(row => $"│{row}│"),
            .. Paragraph(("", $"{cellSize} a cell: {TextBlockMap.Legend}")),
            "",
            .. Scores(report).SelectMany(Paragraph),
        ];
        var files = Files(selection.From(report), selection.WithExtents, columns ?? int.MaxValue);
        foreach (var line in before.Concat(files).Concat(after))
        {
            output.WriteLine(line);
        }
    }

    private static string Title(LayoutReport report)
    {
        var target = NameText.ForTerminal(report.Volume.Target);
        var filesystem = NameText.ForTerminal(report.Volume.Filesystem);
        return $"{target} ({filesystem}, {ByteSize.Format(report.Volume.SizeBytes)})";
    }

    private static IEnumerable<(string, string)> Summary(LayoutReport report)
    {
        var (volume, totals) = (report.Volume, report.Totals);
        var size = ByteSize.Format(long.CreateSaturating(report.SizeBytes));
        var fragmented = totals.FragmentedFiles;
        yield return ("Files", $"{totals.Files:N0}, holding {size}; {fragmented:N0} in more than one piece");
        var speed = Percentage.Format(totals.RelativeSpeed);
        var drive = NameText.ForTerminal(report.Disk.Name);
        yield return ("Reading", $"{speed} of full speed, modelled on the drive {drive}");
        var freeShare = Percentage.Format((double)volume.AvailableBytes / Math.Max(1, volume.SizeBytes));
        yield return ("Free", $"{ByteSize.Format(volume.AvailableBytes)}, or {freeShare} of the volume");
    }

    private static IEnumerable<string> Files(IEnumerable<AnalyzedFile> files, bool withExtents, int columns)
    {
        IEnumerable<string> Row(string figures, string path) => columns - figures.Length >= FewestPathColumns
            ? TextWrap.Lines(figures + "  ", path, columns)
            : [figures, .. TextWrap.Lines("  ", path, columns)];

        static string Place(FileExtent extent) => extent.IsPlaced ? $"{extent.PhysicalBytes}" : "-";
        IEnumerable<string> Extent(FileExtent extent) => TextWrap.Lines(
            "        ",
            $"logical {extent.LogicalBytes,-13} physical {Place(extent),-14} length {extent.LengthBytes}"
            + string.Concat(TraitNames.Of(extent.Traits).Select(name => "  " + name)),
            columns);

        var title = files.Any(Advice.IsSlow) ? "Worst files (* is slow)" : "Worst files";
        string[] heading = ["", .. Row($"{"Size",9} {"Pieces",7} {"Speed",6}  {"Delay",8}", title)];
        return files.SelectMany((file, index) => (index == 0 ? heading : [])
            .Concat(Row(Figures(file), NameText.ForTerminal(file.Path)))
            .Concat((withExtents ? file.Extents : []).SelectMany(Extent)));
    }

    private static string Figures(AnalyzedFile file)
    {
        var (size, speed) = (ByteSize.Format(file.SizeBytes), Percentage.Format(file.Measures.RelativeSpeed));
        var (mark, delay) = (Advice.IsSlow(file) ? '*' : ' ', Durations.Format(file.Measures.DelaySeconds));
        return $"{size,9} {file.Measures.Fragments,7} {speed,6}{mark} {delay,8}";
    }

    private static IEnumerable<(string, string)> Scores(LayoutReport report)
    {
        var (volume, totals, tree) = (report.Volume, report.Totals, report.TreeRead);
        var fragments = Plural.Of(totals.Fragments, "piece");
        yield return ("Fragments", $"{fragments} in all, {totals.FragmentsPerFile:0.00} a file");
        if (report.FindEquilibrium() is { } found)
        {
            yield return (
                "Equilibrium",
                $"large files have {found.ObservedFragments:0.0} pieces. A recorder that fills any hole settles at " +
                $"1/(2m−s) = {found.PredictedFragments:0.0}, " +
                "where m is the volume's free share and s one file's share");
        }

        var delay = Durations.Format(totals.DelaySeconds);
        var seeks = Plural.Of(totals.Seeks, "seek");
        yield return ("Modelled", $"{seeks} and {delay} of delay in reading each file once");
        yield return ("Layout", $"{Score(totals.LayoutScore)} of the blocks follow the one before in their file");
        yield return ("Tree layout", $"{Score(tree.TreeLayoutScore)} do so when all files are read in a row");
        var jumps = $"{tree.IntrafileJumps:N0} within files in that read, {tree.InterfileJumps:N0} between them";
        yield return ("Jumps", jumps + (volume.ShowsMetadata ? $", {tree.MetadataJumps:N0} for metadata" : ""));
        yield return ("e4defrag", $"{totals.E4DefragScore:0} of 100 on that tool's scale, where 0 is best");
        if (report.FreeSpace is { } free)
        {
            var largest = ByteSize.Format(Blocks.ToBytes(free.LargestBlocks));
            yield return ("Free runs", $"{free.Extents:N0}, the largest {largest}; "
                + $"{ByteSize.Format(volume.FreeBytes)} with the hidden reserve");
        }
    }

    // Only what is perfect may read as 1.
    private static string Score(double score) => $"{(score < 1 ? Math.Min(score, 0.9999) : 1):0.0000}";
}
