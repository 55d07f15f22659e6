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
        Func<IEnumerable<long>> readOrder,
        CleaningOptions options,
        PassLimits limits,
        Action<CleaningProgress> atSafePoint,
        CancellationToken cancellation)
    {
        var survey = Survey(volume, cancellation);
        survey.RequireOnePlacePerBlock();
        survey.RequireOneOwnerPerBlock();
        var before = LayoutSummary.Of(survey);
        var (strategy, reason, plan) = new StrategyChooser(survey, options, readOrder).Choose();
        var report = new CleaningReport(
            strategy, reason, plan.Moves.Count, Blocks.ToBytes(plan.MovedBlocks), SkippedBytes: 0, survey.Layout.BusyFiles.Count, Cost: default, before, After: before);
        if (plan.IsNothing)
        {
            return report;
        }

        cancellation.ThrowIfCancellationRequested();
        var passes = new Passes(options.DryRun ? new ModelVolume(survey) : volume, limits, atSafePoint, cancellation);
        bool mends = strategy == CleaningStrategy.Defragment && options is { Online: true, FreeBytes: null };
        long skippedBlocks = CarryOut(passes, plan, survey.Area, mends);
        return report with { SkippedBytes = Blocks.ToBytes(skippedBlocks), Cost = passes.Cost, After = LayoutSummary.Of(Survey(passes.Volume, cancellation)) };
    }

    private static long CarryOut(Passes passes, Plan plan, BlockRange dataArea, bool mends)
    {
        try
        {
            long skippedBlocks = new PlanRunner(passes, plan.Moves).Run();
            if (plan.Trees is { } home)
            {
                TreeGatherer.Gather(passes, dataArea, home);
            }

            for (int round = 0; mends && round < MostMendingRounds; round++)
            {
                mends = new PlanRunner(passes, DefragmentPlanner.Mend(Survey(passes.Volume, passes.Cancellation)).Moves).Run() > 0;
            }

            passes.Volume.Finish();
            return skippedBlocks;
        }
        finally
        {
            passes.Volume.SteerCheckpoints(null);
        }
    }

    private static LayoutSurvey Survey(IRelocator volume, CancellationToken cancellation) => new(volume.ReadLayout(cancellation)) { Cancellation = cancellation };
}
