using LimeFs.Core.Relocation;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Running;

/// <summary>One run from end to end: survey, plan, move, and survey again.</summary>
internal static class CleaningRun
{
    // A writer may grow into the very hole that a file was to be mended in.
    private const int MostMendingRounds = 3;

    public static CleaningReport Run(
        IRelocator volume,
        Func<long, IEnumerable<long>> filesUnder,
        CleaningOptions options,
        PassLimits limits,
        Action<CleaningProgress> atSafePoint,
        CancellationToken cancellation)
    {
        var survey = Survey(volume, cancellation);
        survey.RequireOnePlacePerBlock();
        survey.RequireOneOwnerPerBlock();
        var before = LayoutSummary.Of(survey);
        var (strategy, reason, plan) = new StrategyChooser(survey, options, filesUnder).Choose();
        var report = new CleaningReport(
            strategy,
            reason,
            PlannedMoves: plan.Moves.Count,
            PlannedBytes: Blocks.ToBytes(plan.MovedBlocks),
            SkippedBytes: Blocks.ToBytes(plan.UnplacedBlocks),
            BusyFiles: survey.Layout.BusyFiles.Count,
            Cost: default,
            before,
            After: before);
        if (plan.IsNothing)
        {
            return report;
        }

        cancellation.ThrowIfCancellationRequested();
        var passes = new Passes(options.DryRun ? new ModelVolume(survey) : volume, limits, atSafePoint, cancellation);
        bool mustNotSplit = strategy == CleaningStrategy.Defragment || options.Strategy == CleaningStrategy.Auto;
        var mostFragments = options is not { Online: true, FreeBytes: null } ? null
            : strategy == CleaningStrategy.Defragment && plan.Trees is { End: null } ? _ => 1
            : mustNotSplit ? FragmentsBefore(survey, plan)
            : null;
        long skippedBlocks = plan.UnplacedBlocks + CarryOut(passes, plan, survey.Area, mostFragments);
        var after = LayoutSummary.Of(Survey(passes.Volume, cancellation));
        return report with { SkippedBytes = Blocks.ToBytes(skippedBlocks), Cost = passes.Cost, After = after };
    }

    private static Func<long, long> FragmentsBefore(LayoutSurvey survey, Plan plan)
    {
        var moved = plan.Moves.Select(move => move.Inode).ToHashSet();
        var fragments = survey.Files
            .Where(file => moved.Contains(file.Inode))
            .ToDictionary(file => file.Inode, file => file.Measures.Fragments);
        return inode => fragments.GetValueOrDefault(inode, long.MaxValue);
    }

    // Writers may get in a plan's way. A file left with too many fragments is joined wherever there is room.
    private static long CarryOut(Passes passes, Plan plan, BlockRange dataArea, Func<long, long>? mostFragments)
    {
        try
        {
            long skippedBlocks = new PlanRunner(passes, plan.Moves).Run();
            if (plan.Trees is { } treeArea)
            {
                TreeGatherer.Gather(passes, dataArea, treeArea);
            }

            for (int round = 0; mostFragments is not null && round < MostMendingRounds; round++)
            {
                var survey = Survey(passes.Volume, passes.Cancellation);
                var split = survey.Files
                    .Where(file => !survey.IsBusy(file.Extents[0]))
                    .Where(file => file.Measures.Fragments > mostFragments(file.Inode));
                if (new PlanRunner(passes, FilePlanner.Make(survey, split).Moves).Run() == 0)
                {
                    break;
                }
            }

            passes.Volume.Finish();
            return skippedBlocks;
        }
        finally
        {
            passes.Volume.SteerCheckpoints(null);
        }
    }

    private static LayoutSurvey Survey(IRelocator volume, CancellationToken cancellation) =>
        new(volume.ReadLayout(cancellation)) { Cancellation = cancellation };
}
