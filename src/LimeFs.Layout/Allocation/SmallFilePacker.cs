using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Allocation;

/// <summary>
/// Packs small files, slow appenders and metadata into the volume's lowest free blocks, which large files avoid.
/// That zone is defined by the free space alone, so it needs no record on disk, grows with what it holds,
/// and sinks to the start of the volume as large files there are deleted.
/// </summary>
internal sealed class SmallFilePacker(FreeSpace free, WriterTails streams)
{
    // The zone is this share of the free space, up to 64 MiB.
    private const int ZoneShareDivisor = 16;
    private const long MostZoneBlocks = 16384;

    // A sequence of files moves only to a hole of 256 KiB or more, while there is one.
    private const long SequenceBlocks = 64;

    // An appender is given room to double, within these bounds.
    private const long FewestAppendBlocks = 8;
    private const long MostAppendBlocks = 256;

    // 640 KiB: a disk waits out such a gap sooner than it seeks.
    private const long NearBlocks = 160;

    // A prime, so that directories made at equal distances do not share a slot.
    private const int RememberedDirectories = 4093;

    // Bounds a search when a great many extents are claimed.
    private const int MostCandidates = 256;

    private readonly WriterTails _appenders = new();
    private readonly (long Directory, long Tail)[] _directories = new (long, long)[RememberedDirectories];
    private long _cursor;

    /// <summary>The first block above the zone.</summary>
    public long ZoneEnd => free.AddressAfter(ZoneBlocks);

    private long ZoneBlocks => Math.Min(MostZoneBlocks, free.TotalBlocks / ZoneShareDivisor);

    public BlockRange Allocate(in AllocationRequest request)
    {
        if (request.Kind == AllocationKind.Metadata)
        {
            return Take(Find(request.Blocks, request.Blocks), request.Blocks);
        }

        var appends = request.Kind == AllocationKind.Small && request.Goal != AllocationRequest.NoGoal;
        var room = free.RunFrom(request.Goal);
        if (room.IsEmpty && !appends)
        {
            room = NearSiblings(request.Directory, request.Blocks);
        }

        BlockRange taken;
        if (room.IsEmpty)
        {
            _appenders.Remove(request.File);
            var spareBlocks = appends ? Math.Clamp(request.Logical, FewestAppendBlocks, MostAppendBlocks) : 0;
            room = NextInSequence(request.Blocks + spareBlocks);
            taken = free.TakeFrom(room, request.Blocks);
            _cursor = Math.Min(room.End, taken.End + spareBlocks);
        }
        else
        {
            taken = Take(room, request.Blocks);
        }

        if (appends)
        {
            _appenders.Set(request.File, taken.End);
        }
        else
        {
            _directories[request.Directory % RememberedDirectories] = (request.Directory, taken.End);
        }

        return taken;
    }

    public void EndWriter(long file) => _appenders.Remove(file);

    private BlockRange Take(BlockRange room, long blocks)
    {
        var taken = free.TakeFrom(room, blocks);
        _cursor = taken.Contains(_cursor) ? taken.End : _cursor;
        return taken;
    }

    /// <summary>A directory lists its newest file last, so a hole soon after the one before costs no seek.</summary>
    private BlockRange NearSiblings(long directory, long blocks)
    {
        var (remembered, tail) = _directories[directory % RememberedDirectories];
        if (remembered != directory || tail == _cursor)
        {
            return default;
        }

        var room = free.RunFrom(tail);
        if (room.Length < blocks || streams.Claims(free.ExtentAt(tail)) || _appenders.Claims(room))
        {
            room = FirstUnclaimed(tail, blocks);
        }

        var sparesLargeFiles = room.Start < ZoneEnd || free.ExtentAt(room.Start).Length < MostAppendBlocks;
        return room.Start - tail <= NearBlocks && sparesLargeFiles ? room : default;
    }

    private BlockRange NextInSequence(long blocks)
    {
        var zoneEnd = ZoneEnd;
        var wanted = Math.Max(blocks, SequenceBlocks);
        var run = free.RunFrom(_cursor);
        var isUsable = run.Length >= blocks && !streams.Claims(run);
        if (isUsable && (_cursor <= zoneEnd || !IsBefore(FirstUnclaimed(0, wanted), _cursor)))
        {
            return run;
        }

        var next = FirstUnclaimed(_cursor, wanted);
        return IsBefore(next, zoneEnd) ? next : Find(wanted, blocks);
    }

    private static bool IsBefore(BlockRange extent, long block) => !extent.IsEmpty && extent.End < block;

    private BlockRange Find(long wantedBlocks, long neededBlocks)
    {
        var room = FirstUnclaimed(0, wantedBlocks);
        if (room.IsEmpty)
        {
            room = FirstUnclaimed(0, neededBlocks);
        }

        if (!room.IsEmpty)
        {
            return room;
        }

        // All that fits is being grown into: the far end of an extent costs its writer the least.
        var largest = free.Largest;
        var blocks = streams.Claims(largest)
            ? Math.Max(neededBlocks, Math.Min(ZoneBlocks, largest.Length / ZoneShareDivisor))
            : Math.Max(neededBlocks, largest.Length - MostAppendBlocks);
        return BlockRange.Between(Math.Max(largest.Start, largest.End - blocks), largest.End);
    }

    private BlockRange FirstUnclaimed(long from, long blocks)
    {
        var extent = free.FirstFit(from, blocks);
        for (var seen = 0; seen < MostCandidates && !extent.IsEmpty; seen++, extent = free.FirstFit(extent.End, blocks))
        {
            // An appender keeps only the start of a long extent.
            var start = extent.Start + MostAppendBlocks;
            var room = _appenders.Claims(extent) ? BlockRange.Between(start, extent.End) : extent;
            if (room.Length >= blocks && !streams.Claims(extent))
            {
                return room;
            }
        }

        return default;
    }
}
