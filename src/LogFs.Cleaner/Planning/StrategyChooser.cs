using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LogFs.Cleaner.Planning;

/// <summary>Turns what the user asked for into a plan. A plan that was not asked for splits no file.</summary>
/// <param name="survey">The volume.</param>
/// <param name="options">What was asked for.</param>
/// <param name="filesUnder">A directory's files in the order of a recursive read. Costly: it reads directories.</param>
internal sealed class StrategyChooser(
    LayoutSurvey survey, CleaningOptions options, Func<long, IEnumerable<long>> filesUnder)
{
    // On battery, cleaning waits until less than a quarter of the free space is in long runs.
    private const int UrgentShareDivisor = 4;

    private IEnumerable<MeasuredFile> IdleFiles => survey.Files.Where(file => !survey.IsBusy(file.Extents[0]));

    public Choice Choose() =>
        options.Inodes.Count > 0 || options.WorstFiles is not null ? JoinChosenFiles()
        : options.Strategy != CleaningStrategy.Auto ? Take(options.Strategy, "it was asked for")
        : ChooseUnasked();

    private static string Size(long blocks) => ByteSize.Format(Blocks.ToBytes(blocks));

    private static Choice Decline(string reason) => new(null, reason, Plan.Nothing);

    private Choice JoinChosenFiles()
    {
        var files = IdleFiles.Where(file => file.Measures.Fragments > 1);
        if (options.Inodes.Count > 0)
        {
            HashSet<long> named = [.. options.Inodes], under = [.. options.Inodes.SelectMany(filesUnder)];
            bool IsWanted(MeasuredFile file) =>
                named.Contains(file.Inode) || (under.Contains(file.Inode) && CleaningRule.IsSlow(file.Measures));

            files = files.Where(IsWanted);
        }

        var chosen = FilePlanner.WorstFirst(files).Take(options.WorstFiles ?? int.MaxValue).ToList();
        string reason = $"it was asked for, with {Plural.Of(chosen.Count, "file")} to join";
        return new(CleaningStrategy.Defragment, reason, FilePlanner.Make(survey, chosen));
    }

    private Choice ChooseUnasked()
    {
        var rule = new CleaningRule(survey.Area, survey.FreeRuns, DiskProfiles.Default);
        foreach (var file in IdleFiles)
        {
            rule.Add(file.Measures);
        }

        var remedy = rule.Judge(rule.FileBlocks, CountTreeSeeks);
        if (options.FreeBytes is { } freeBytes)
        {
            return GrowFinalRun(freeBytes, defragments: remedy == Remedy.AllFiles && !options.OnBattery);
        }

        if (!options.OnBattery && SpeedUpReading(rule, remedy) is { } choice)
        {
            return choice;
        }

        string awaited = options.OnBattery ? "the charger" : "the writers";
        return rule.IsFreeSpaceScattered ? CloseSmallHoles(rule) : Decline(
            remedy != Remedy.None ? $"files are fragmented, but defragmenting can wait for {awaited}"
            : rule.SlowFiles > 0 ? $"the free space has no better place for {Plural.Of(rule.SlowFiles, "slow file")}"
            : "no file is slow, and the free space lies in long runs");
    }

    private Choice? SpeedUpReading(CleaningRule rule, Remedy remedy)
    {
        if (remedy is Remedy.AllFiles or Remedy.FileOrder)
        {
            var whole = Take(CleaningStrategy.Defragment, remedy == Remedy.AllFiles
                ? $"fragments slow reading to {Percentage.Format(rule.RelativeSpeed)} of the disk's speed (modelled)"
                : "reading the files in a row is mostly seeking (modelled)");

            // It may have to lay a file around one that is being written.
            if (!whole.Plan.IsNothing && !Splits(whole))
            {
                return whole;
            }
        }

        return rule.JoinableFiles == 0 ? null : new Choice(
            CleaningStrategy.Defragment,
            $"{Plural.Of(rule.JoinableFiles, "file is", "files are")} slow (modelled); the others stay where they are",
            FilePlanner.Make(survey, IdleFiles.Where(file => rule.IsJoinable(file.Measures))));
    }

    private Choice CloseSmallHoles(CleaningRule rule)
    {
        string scattered = $"{Size(rule.ScatteredBlocks)} of the {Size(survey.FreeBlocks)} free lies in small holes";
        if (options.OnBattery && survey.FreeBlocks - rule.ScatteredBlocks >= survey.FreeBlocks / UrgentShareDivisor)
        {
            return Decline($"{scattered}, but the rest will last until the device is on its charger");
        }

        var plug = Take(CleaningStrategy.Plug, $"{scattered}, and plugging copies least");
        var choice = Splits(plug)
            ? Take(CleaningStrategy.Compact, $"{scattered}, and plugging would split files")
            : plug;
        long movedBlocks = choice.Plan.MovedBlocks;
        return rule.IsWorthClosingHoles(movedBlocks)
            ? choice
            : Decline($"{scattered}, but closing them would copy {Size(movedBlocks)}");
    }

    private Choice GrowFinalRun(long freeBytes, bool defragments)
    {
        string need = $"the final free run is to grow by {ByteSize.Format(freeBytes)}";
        string unsplit = $"{need}, and plugging would split files";
        long blocks = AttainableBlocks(freeBytes);
        IEnumerable<Choice> CheapestFirst()
        {
            if (defragments)
            {
                yield return Take(CleaningStrategy.Defragment, $"{need}, and fragments slow reading (modelled)");
            }

            yield return Take(CleaningStrategy.Plug, $"{need}, and plugging copies least");
            yield return Take(CleaningStrategy.Compact, unsplit);
            long wholeBlocks = TailPlanner.BlocksToWholeFragment(survey, blocks);
            if (wholeBlocks > blocks && wholeBlocks <= TailPlanner.MostBlocks(survey))
            {
                var longerTail = TailPlanner.Make(survey, CleaningStrategy.Compact, wholeBlocks);
                yield return new(CleaningStrategy.Compact, unsplit, longerTail);
            }

            long keptEnd = survey.FinalRun.Start - blocks;
            if (survey.Pinned.Length == 0
                && CompactPlanner.Make(survey) is { Trees: { } treeArea } whole
                && treeArea.RangeFor(survey.Area, survey.Layout.TreeBlocks.Length).End <= keptEnd)
            {
                yield return new(CleaningStrategy.Compact, unsplit, whole);
            }
        }

        return CheapestFirst().FirstOrDefault(choice => !Splits(choice))
            ?? Take(CleaningStrategy.Compact, $"{need}, even though that splits a file");
    }

    private bool Splits(Choice choice) => choice.Plan.SplitsAFile(survey);

    private long CountTreeSeeks()
    {
        var unread = IdleFiles.ToDictionary(file => file.Inode, file => file.Extents);
        var read = new RecursiveRead(DiskProfiles.Default);
        foreach (long inode in filesUnder(InodeRecord.RootNumber))
        {
            if (unread.Remove(inode, out var extents))
            {
                read.ReadFile([.. extents.Select(ExtentRuns.ToExtent)]);
            }
        }

        return read.DataSeeks;
    }

    private Choice Take(CleaningStrategy strategy, string reason) => new(strategy, reason, strategy switch
    {
        _ when options.FreeBytes is { } freeBytes => TailPlanner.Make(survey, strategy, AttainableBlocks(freeBytes)),
        CleaningStrategy.Compact => CompactPlanner.Make(survey),
        CleaningStrategy.Plug => PlugPlanner.Make(survey),
        _ => DefragmentPlanner.Make(survey, filesUnder(InodeRecord.RootNumber)),
    });

    private long AttainableBlocks(long freeBytes)
    {
        long blocks = Blocks.Covering(freeBytes), mostBlocks = TailPlanner.MostBlocks(survey);
        if (blocks <= mostBlocks)
        {
            return blocks;
        }

        string writers = survey.Pinned.Length > 0 ? " while files are being written" : "";
        string advice = mostBlocks > 0
            ? $"Ask for --free {Blocks.ToBytes(mostBlocks) >> 10}K or less, or delete files."
            : "Delete files to make room.";
        throw new LimeFsException(
            $"The final free run can grow by at most {Size(mostBlocks)}{writers}, not {ByteSize.Format(freeBytes)}. " +
            advice);
    }
}
