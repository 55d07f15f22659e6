using LimeFs.Layout.Extents;

namespace LimeFs.Core.Replacement;

/// <summary>
/// Decides when a move has copied enough rounds. Syncs wait for what was written during the last one, which should
/// therefore be as short as the writers allow.
/// </summary>
internal sealed class CopyRounds
{
    // Copied in a tenth of a second.
    private const long FewBlocks = (16 << 20) / Blocks.Size;

    // Two rounds that are closer in length show a steady load. One that is far longer than the last shows a burst.
    private const double SteadyShare = 0.75;

    // A writer that is faster than the copy would keep it going for ever.
    private const int MostSetbacks = 4;

    private long _lastBlocks = long.MaxValue;
    private int _setbacks;

    /// <summary>Call once after each round.</summary>
    public bool CallForAnother(long copiedBlocks, long leftBlocks)
    {
        bool isSetback = copiedBlocks * SteadyShare > Math.Max(FewBlocks, _lastBlocks)
            || leftBlocks > Math.Max(FewBlocks, copiedBlocks);
        bool gains = copiedBlocks > FewBlocks && copiedBlocks < _lastBlocks * SteadyShare;
        _lastBlocks = copiedBlocks;
        return isSetback ? ++_setbacks <= MostSetbacks : gains;
    }
}
