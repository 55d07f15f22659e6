using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Running;

/// <summary>How much is done between two safe points.</summary>
/// <param name="PassBlocks">The most that one pass copies, or one checkpoint is asked to move.</param>
/// <param name="PassMoves">The most moves in one pass.</param>
/// <param name="WorthwhileBlocks">A pass that would copy less is not worth its commit: room is cleared first.</param>
/// <param name="BufferBlocks">The copy buffer, which a pass may fill many times.</param>
internal sealed record PassLimits(long PassBlocks, int PassMoves, long WorthwhileBlocks, long BufferBlocks)
{
    // A commit costs a disk about as much as copying 2 MiB. Twice that is worthwhile, and at 64 MiB it hardly counts.
    private static readonly PassLimits Offline =
        new(PassBlocks: 16384, PassMoves: 8192, WorthwhileBlocks: 1024, BufferBlocks: 0);

    // A writer's fsync may wait for one pass: about a tenth of a second for 4 MiB, and under a second for 64 seeks.
    private static readonly PassLimits Online =
        new(PassBlocks: 1024, PassMoves: 64, WorthwhileBlocks: 256, BufferBlocks: 0);

    /// <summary>How much is cleared at a time. More would copy twice what a growing gap would soon let slide.</summary>
    public long ClearingBlocks => 4 * WorthwhileBlocks;

    public static PassLimits For(CleaningOptions options)
    {
        var limits = options.Online ? Online : Offline;
        return limits with { BufferBlocks = Math.Clamp(options.MemoryBytes / Blocks.Size, 1, limits.PassBlocks) };
    }
}
