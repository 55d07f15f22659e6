using LimeFs.Core.Relocation;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Running;

/// <summary>Makes the passes of a run. Each is counted, may be cancelled, and ends at a safe point.</summary>
internal sealed class Passes(
    IRelocator volume, PassLimits limits, Action<CleaningProgress> atSafePoint, CancellationToken cancellation)
{
    private readonly CostMeter _meter = new(limits.BufferBlocks);

    public IRelocator Volume => volume;

    public PassLimits Limits => limits;

    public CancellationToken Cancellation => cancellation;

    public CleaningCost Cost => _meter.Cost;

    /// <summary>How much of the plan is done. It never falls.</summary>
    public double Share { get; set => field = Math.Max(field, value); }

    /// <returns>How many of the moves were made.</returns>
    public int Move(IReadOnlyList<BlockMove> moves)
    {
        cancellation.ThrowIfCancellationRequested();
        var made = volume.Move(moves, cancellation);
        _meter.AddMoves(made);
        ReachSafePoint();
        return made.Count;
    }

    /// <summary>Rewrites as many of some tree blocks as one checkpoint may take, and returns how many.</summary>
    public int RewriteTrees(IEnumerable<long> blocks)
    {
        cancellation.ThrowIfCancellationRequested();
        int rewritten = volume.RewriteTreeBlocks(blocks.Take((int)limits.PassBlocks).ToHashSet());
        _meter.AddCheckpoint(rewritten);
        ReachSafePoint();
        return rewritten;
    }

    private void ReachSafePoint() => atSafePoint(new CleaningProgress(Share, Cost.MovedBytes));
}
