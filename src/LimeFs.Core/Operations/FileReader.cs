using System.Collections.Concurrent;
using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Reads a file as it is now: its pages first, then its extents, and zeros for the rest.</summary>
internal sealed class FileReader(
    Drive drive, Catalog catalog, WorkingSet open, EdgeCache edges, PlaybackReadAhead? playback,
    VolumeOptions options)
{
    // Not a bag, whose items stay with their threads, and would keep a closed volume in memory.
    private readonly ConcurrentQueue<DataRead> _spare = [];
    private readonly Tolerance _tolerance = options.ServesDamagedData ? Tolerance.Everything : Tolerance.None;
    private readonly HeldData? _held = playback is null ? null : playback.TryRead;
    private readonly HeldData _recent = drive.Recent.TryRead;
    private readonly HeldData _neighbours = new NeighbourReader(drive).TryRead;

    private enum Tolerance
    {
        None,
        Everything,

        /// <summary>Everything, and bytes that are listed as lost are no news.</summary>
        Rewrite,
    }

    public int Read(long inode, long offset, Span<byte> destination) =>
        Read(inode, offset, destination, _tolerance, out _);

    /// <summary>For bytes that will be written again, which would give damage a new checksum.</summary>
    public int ReadSound(long inode, long offset, Span<byte> destination) =>
        Read(inode, offset, destination, Tolerance.None, out _);

    /// <summary>
    /// Fills a page with a block as it is. If that is damaged, it returns the blocks that share the fault.
    /// </summary>
    /// <param name="inode">The file.</param>
    /// <param name="offset">Where the block starts.</param>
    /// <param name="page">Gets it.</param>
    /// <param name="isLast">Whether it is the file's last, without which no append could go on.</param>
    public BlockRange? ReadForRewrite(long inode, long offset, Span<byte> page, bool isLast)
    {
        page[Read(inode, offset, page, Tolerance.Rewrite, out var fault)..].Clear();

        // Writing over it gives the block up for good, so the fault must be its own and not a loose cable's.
        if (fault is { IsUnreadable: true })
        {
            if (!isLast || !drive.TryRead(address: 0, page))
            {
                throw new FileSystemException(Errno.InputOutput, drive.LastReadError);
            }

            page[Read(inode, offset, page, Tolerance.Rewrite, out fault)..].Clear();
        }

        return fault?.Blocks;
    }

    /// <summary>The first block in a range that holds data, or the range's end.</summary>
    public long FindData(long inode, BlockRange blocks) =>
        HasLostBytes(inode) ? blocks.Start : FindInSteps(inode, blocks, FindDataIn);

    /// <summary>The first block in a range that holds no data, or the range's end.</summary>
    public long FindHole(long inode, BlockRange blocks) =>
        HasLostBytes(inode) ? blocks.End : FindInSteps(inode, blocks, FindHoleIn);

    /// <summary>The same under the volume lock, for a range of few extents.</summary>
    public long FindHoleIn(long inode, BlockRange blocks)
    {
        VolumeLock.AssertHeld();
        long block = blocks.Start;
        while (block < blocks.End)
        {
            if (catalog.Extents.TryFirstIn(inode, new BlockRange(block, 1), out var extent) && !extent.Unwritten)
            {
                block = extent.LogicalEnd;
            }
            else if (open.Files.Find(inode)?.FindPage(block) is not null)
            {
                block++;
            }
            else
            {
                break;
            }
        }

        return Math.Min(block, blocks.End);
    }

    public bool HoldsData(long inode, long block) => FindInSteps(inode, new BlockRange(block, 1), FindDataIn) == block;

    // They may lie in a hole, which a copy would skip and so turn into zeros. Such a file shows no holes.
    private bool HasLostBytes(long inode) => catalog.VolumeLock.Run(() => open.Inodes.Get(inode).HasLostBytes);

    private int Read(long inode, long offset, Span<byte> destination, Tolerance tolerance, out ReadFault? damaged)
    {
        damaged = null;
        var read = _spare.TryDequeue(out var spare) ? spare : new DataRead(drive, catalog, open.Files);
        try
        {
            int total = 0;
            for (var step = default(Step); total < destination.Length && !step.IsLast; total += step.Bytes)
            {
                var request = new Request(this, read, inode, offset + total, destination[total..], step.MustWait)
                {
                    IsFirst = total == 0,
                    Tolerance = tolerance,
                };
                if (TryStep(request, out step) || TryAgain(request, ref step))
                {
                    continue;
                }

                var error = read.Report();
                damaged = read.FindFaultIn(new ByteRange(request.Offset, request.Offset + step.Bytes));
                if (damaged is not null && tolerance == Tolerance.None)
                {
                    // The caller's memory may be shown to someone, whatever the error.
                    destination[total..].Clear();
                    throw error;
                }
            }

            return total;
        }
        finally
        {
            _spare.Enqueue(read);
        }
    }

    // A block may have been overwritten in place while it was read. In an I/O slot none is.
    private bool TryAgain(Request request, ref Step step)
    {
        if (request.DataRead.Faults.TrueForAll(fault => fault.IsUnreadable))
        {
            return false;
        }

        using var ioSlot = drive.IoScheduler.Take(IoPriority.WriteBack);

        // Or it was misread, and memory has kept that.
        if (request.Tolerance == Tolerance.Rewrite)
        {
            drive.Recent.Clear();
        }

        return TryStep(request with { HasWaited = true }, out step);
    }

    /// <summary>False if the read has faults.</summary>
    private bool TryStep(Request request, out Step step)
    {
        step = catalog.VolumeLock.Run(request, static request => request.Reader.Resolve(request));
        if (step.MustWait)
        {
            drive.IoScheduler.AwaitReadSlice();
        }

        try
        {
            return step.Pin is null || Fetch(request, step);
        }
        finally
        {
            if (step.Pin is { } pin)
            {
                catalog.Pins.Unpin(pin);
            }

            if (step.IsPaced)
            {
                drive.IoScheduler.EndPacedRead();
            }
        }
    }

    private long FindDataIn(long inode, BlockRange blocks)
    {
        long end = Math.Min(blocks.End, open.Files.Find(inode)?.NextPageBlock(blocks.Start) ?? long.MaxValue);
        var written = catalog.Extents.Within(inode, BlockRange.Between(blocks.Start, end)).Where(one => !one.Unwritten);
        return written.Select(extent => extent.Logical).FirstOrDefault(end);
    }

    // Most searches end at once, so the steps start small.
    private long FindInSteps(long inode, BlockRange blocks, Func<long, BlockRange, long> find)
    {
        for (int extents = 4; ; extents = Math.Min(2 * extents, ExtentIndex.StepExtents))
        {
            var (found, end) = catalog.VolumeLock.Run(() =>
            {
                var step = catalog.Extents.FirstStepOf(inode, blocks, extents);
                return (find(inode, step), step.End);
            });
            if (found < end || end == blocks.End)
            {
                return found;
            }

            blocks = BlockRange.Between(end, blocks.End);
            catalog.VolumeLock.LetOthersIn();
        }
    }

    /// <summary>Copies the next bytes if they are in memory or a hole, or else plans and pins their read.</summary>
    private Step Resolve(Request request)
    {
        VolumeLock.AssertHeld();
        var record = open.Inodes.Get(request.Inode);
        if (record.Type != FileType.Regular)
        {
            throw new FileSystemException(record.Type == FileType.Directory ? Errno.IsDirectory : Errno.Invalid);
        }

        long offset = request.Offset;
        long end = offset + Math.Clamp(record.Size - offset, 0, request.Destination.Length);
        if (record.HasLostBytes && request.Tolerance != Tolerance.Rewrite)
        {
            MeetLostBytes(request.Inode, record, new ByteRange(offset, end), request.Tolerance);
        }

        var file = open.Files.Find(request.Inode);
        long position = offset;
        while (position < end && file?.FindPage(position / Blocks.Size) is { } page)
        {
            int start = (int)(position % Blocks.Size);
            int bytes = (int)Math.Min(Blocks.Size - start, end - position);
            page.Memory.Span.Slice(start, bytes).CopyTo(request.Destination[(int)(position - offset)..]);
            position += bytes;
        }

        Step Until(long stop) => new((int)(stop - offset), IsLast: stop >= record.Size);

        if (position > offset || position == end)
        {
            return Until(position);
        }

        long block = offset / Blocks.Size;
        long nextPageBlock = file?.NextPageBlock(block) ?? long.MaxValue;
        var blocks = BlockRange.Between(block, Math.Min(Blocks.Covering(end), nextPageBlock));
        bool found = catalog.Extents.TryFirstIn(request.Inode, blocks, out var extent);
        bool isMapped = found && extent.Logical <= block;
        if (!isMapped || extent.Unwritten)
        {
            long zerosEnd = !found ? blocks.End : isMapped ? Math.Min(blocks.End, extent.LogicalEnd) : extent.Logical;
            end = Math.Min(end, Blocks.ToBytes(zerosEnd));
            request.Destination[..(int)(end - offset)].Clear();
            return Until(end);
        }

        bool isEdge = Plan(request, record, Math.Min(blocks.End, extent.LogicalEnd));
        end = Math.Min(end, Blocks.ToBytes(Math.Min(blocks.End, request.DataRead.Range.End)));

        // A reader that has just been given its slice reads, however late it wakes.
        bool isScheduled = drive.Meter.MaySeek && options.BackgroundWork && !request.HasWaited;
        bool seeks = request.IsFirst || block == extent.Logical;
        bool isPaced = isScheduled && (file?.Pace.Count(end - offset, seeks, options.Clock) ?? true);
        if (isScheduled && !drive.IoScheduler.TryBeginRead(isPaced))
        {
            return new Step(Bytes: 0, IsLast: false) { MustWait = true };
        }

        if (file is { Opens: > 0 })
        {
            playback?.NoteRead(request.Inode, offset, end - offset);
        }

        var read = request.DataRead;
        bool mayKeep = isEdge && file is { Opens: > 0 } && read.Checksums[0].Exists
            && file.InFlight.Within(read.Range).IsEmpty;
        var edge = mayKeep ? EdgeCache.Key.Of(file!, block / ChunkChecksum.ChunkBlocks) : (EdgeCache.Key?)null;
        return Until(end) with { Pin = catalog.Pins.Pin(), IsPaced = isPaced, IsEdge = isEdge, Edge = edge };
    }

    private void MeetLostBytes(long inode, in InodeRecord record, ByteRange wanted, Tolerance tolerance)
    {
        if (catalog.Store.ReadLostRanges(inode, record).Find(wanted.Overlaps) is { IsEmpty: false } lost)
        {
            string message = drive.Health.NoteLostData(inode, lost);
            if (tolerance == Tolerance.None)
            {
                throw new FileSystemException(Errno.InputOutput, message);
            }
        }
    }

    /// <summary>Plans whole chunks that fit the destination, or else the first byte's, and then returns true.</summary>
    private bool Plan(Request request, in InodeRecord record, long wantedEndBlock)
    {
        long block = request.Offset / Blocks.Size;
        long sizeBlocks = Blocks.Covering(record.Size);
        int unit = catalog.Checksums.AreKept ? ChunkChecksum.ChunkBlocks : 1;
        long start = block - (block % unit);
        long destinationEnd = (request.Offset + request.Destination.Length) / Blocks.Size;
        long roomEnd = Math.Min(destinationEnd, start + DataRead.MostBlocks);
        long wholeEnd = roomEnd >= sizeBlocks ? sizeBlocks : roomEnd - (roomEnd % unit);
        long end = Math.Min((wantedEndBlock + unit - 1) / unit * unit, wholeEnd);
        bool isEdge = request.Offset != Blocks.ToBytes(start) || end <= start;
        long chunkEnd = Math.Min(start + unit, sizeBlocks);
        request.DataRead.Plan(request.Inode, record, BlockRange.Between(start, isEdge ? chunkEnd : end));
        if (isEdge && !request.DataRead.Checksums[0].Exists)
        {
            var wanted = BlockRange.Between(block, wantedEndBlock);
            var ofChunk = ChunkChecksum.BlocksOf(block / ChunkChecksum.ChunkBlocks);
            request.DataRead.Plan(request.Inode, record, wanted.Intersect(ofChunk));
        }

        return isEdge;
    }

    private bool Fetch(Request request, Step step)
    {
        // A rewrite reads one chunk.
        var read = request.DataRead;
        var held = request.Tolerance != Tolerance.Rewrite ? _held : read.Checksums[0].Exists ? _neighbours : _recent;
        if (!step.IsEdge)
        {
            read.Fetch(request.Destination, held);
            request.Destination[step.Bytes..(int)Blocks.ToBytes(read.Range.Length)].Clear();
            return read.Faults.Count == 0;
        }

        var slot = edges.SlotOf(request.Inode, read.Range.Start / ChunkChecksum.ChunkBlocks);
        using (slot.Lock.Hold())
        {
            bool isSound = step.Edge is not null && slot.Holds == step.Edge;
            if (!isSound)
            {
                read.Fetch(slot.Bytes, held);
                isSound = read.Faults.Count == 0;
                slot.Holds = isSound ? step.Edge : null;
            }

            int start = (int)(request.Offset - Blocks.ToBytes(read.Range.Start));
            slot.Bytes.Slice(start, step.Bytes).CopyTo(request.Destination);
            return isSound;
        }
    }

    /// <summary>So many bytes are in the destination, or will be once the planned read is made.</summary>
    private readonly record struct Step(int Bytes, bool IsLast)
    {
        /// <summary>Set if the device must be read.</summary>
        public int? Pin { get; init; }

        public bool IsPaced { get; init; }

        public bool MustWait { get; init; }

        /// <summary>The blocks to read reach outside the destination.</summary>
        public bool IsEdge { get; init; }

        /// <summary>Set if they may be kept for the next read.</summary>
        public EdgeCache.Key? Edge { get; init; }
    }

    private readonly ref struct Request(
        FileReader reader, DataRead read, long inode, long offset, Span<byte> destination, bool hasWaited)
    {
        public FileReader Reader { get; } = reader;

        public DataRead DataRead { get; } = read;

        public bool HasWaited { get; init; } = hasWaited;

        public Tolerance Tolerance { get; init; }

        /// <summary>Whether it is the first step of a call.</summary>
        public bool IsFirst { get; init; }

        public long Inode { get; } = inode;

        public long Offset { get; } = offset;

        public Span<byte> Destination { get; } = destination;
    }
}
