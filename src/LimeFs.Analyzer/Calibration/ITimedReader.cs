using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Calibration;

/// <summary>Times reads of a drive. All places are the drive's own 4 KiB blocks.</summary>
internal interface ITimedReader
{
    /// <summary>What can be read, in address order. No two ranges overlap.</summary>
    IReadOnlyList<BlockRange> Readable { get; }

    /// <summary>
    /// Reads part of one readable range, at most <see cref="Calibrator.TransferBlocks"/>, and returns the seconds
    /// taken.
    /// </summary>
    double TimeRead(BlockRange range);
}
