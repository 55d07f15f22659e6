using System.Diagnostics;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Analyzer.Sources;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Calibration;

/// <summary>Reads a device, or a file's written parts, past the page cache. Open the target for direct I/O.</summary>
internal sealed class DirectReader : ITimedReader, IDisposable
{
    private readonly Target _target;
    private readonly List<Extent> _extents;
    private readonly long[] _starts;
    private readonly AlignedBuffer _buffer = new((int)Blocks.ToBytes(Calibrator.TransferBlocks));

    public DirectReader(Target target)
    {
        _target = target;
        var whole = new BlockRange(0, PosixFiles.EndOffset(target.Handle) / Blocks.Size);
        _extents = InAddressOrder(MapWrittenExtents(target, whole).Select(extent => extent.Slice(whole)));
        _starts = [.. _extents.Select(extent => extent.Physical)];
        Readable = [.. _extents.Select(extent => extent.PhysicalRange)];
    }

    public IReadOnlyList<BlockRange> Readable { get; }

    /// <summary>A deduplicated file has the same blocks in several extents. Only one of those is kept.</summary>
    public static List<Extent> InAddressOrder(IEnumerable<Extent> extents)
    {
        List<Extent> kept = [];
        foreach (var extent in extents.Where(extent => extent.Length > 0).OrderBy(extent => extent.Physical))
        {
            if (kept is [] || extent.Physical >= kept[^1].PhysicalEnd)
            {
                kept.Add(extent);
            }
        }

        return kept;
    }

    public double TimeRead(BlockRange range)
    {
        var index = Array.BinarySearch(_starts, range.Start);
        var extent = _extents[index >= 0 ? index : ~index - 1];
        var offset = Blocks.ToBytes(extent.Logical + (range.Start - extent.Physical));
        var started = Stopwatch.GetTimestamp();
        RandomAccess.Read(_target.Handle, _buffer.GetSpan()[..(int)Blocks.ToBytes(range.Length)], offset);
        return Stopwatch.GetElapsedTime(started).TotalSeconds;
    }

    public void Dispose() => _buffer.Dispose();

    // Holes and unwritten extents never reach the drive, and a file's distances are not the drive's.
    private static IEnumerable<Extent> MapWrittenExtents(Target target, BlockRange whole)
    {
        FileExtent[] extents;
        try
        {
            extents = new FiemapMapper().MapFile(target.Handle).Extents;
        }
        catch (IOException failure) when (target.Status.IsBlockDevice || FiemapMapper.IsUnsupported(failure))
        {
            return [new Extent(0, 0, whole.Length)];
        }

        return extents
            .Where(extent => (extent.Traits & ~ExtentTraits.Shared) == ExtentTraits.None)
            .Select(extent => new Extent(
                extent.LogicalBytes / Blocks.Size,
                extent.PhysicalBytes / Blocks.Size,
                extent.LengthBytes / Blocks.Size));
    }
}
