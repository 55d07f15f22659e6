using LimeFs.Core.Metadata;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Reads a file as it is now: its pages first, then its extents, and zeros for the rest.</summary>
internal sealed class FileReader(Engine engine)
{
    private const long NotOnDevice = -1;

    public int Read(long inode, long offset, Span<byte> destination)
    {
        int total = 0;
        bool hasWaited = false;
        while (total < destination.Length)
        {
            var rest = destination[total..];
            var piece = engine.Gate.Run(new Request(this, inode, offset + total, rest, hasWaited), static request => request.Reader.Resolve(request));
            if (hasWaited = piece.MustWait)
            {
                engine.Drive.Arm.AwaitReadSlice();
            }
            else if (piece.DeviceOffset != NotOnDevice)
            {
                ReadDevice(piece, rest);
            }

            total += piece.Bytes;
            if (piece.IsLast)
            {
                break;
            }
        }

        return total;
    }

    /// <summary>The first block in a range that holds data, or the range's end.</summary>
    public long FindData(long inode, BlockRange blocks) => FindInSteps(inode, blocks, FindDataIn);

    /// <summary>The first block in a range that holds no data, or the range's end.</summary>
    public long FindHole(long inode, BlockRange blocks) => FindInSteps(inode, blocks, FindHoleIn);

    /// <summary>The same under the gate, for a range of few extents.</summary>
    public long FindHoleIn(long inode, BlockRange blocks)
    {
        long block = blocks.Start;
        while (block < blocks.End)
        {
            if (engine.Catalog.Extents.TryFirstIn(inode, new BlockRange(block, 1), out var extent) && !extent.Unwritten)
            {
                block = extent.LogicalEnd;
            }
            else if (engine.Open.Files.Find(inode)?.FindPage(block) is not null)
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

    public bool HoldsData(long inode, long block) => FindData(inode, new BlockRange(block, 1)) == block;

    private long FindDataIn(long inode, BlockRange blocks)
    {
        long end = Math.Min(blocks.End, engine.Open.Files.Find(inode)?.NextPageBlock(blocks.Start) ?? long.MaxValue);
        return engine.Catalog.Extents.Within(inode, BlockRange.Between(blocks.Start, end)).Where(extent => !extent.Unwritten).Select(extent => extent.Logical).FirstOrDefault(end);
    }

    // Most searches end at once, so the steps start small.
    private long FindInSteps(long inode, BlockRange blocks, Func<long, BlockRange, long> find)
    {
        for (int extents = 4; ; extents = Math.Min(2 * extents, ExtentIndex.StepExtents))
        {
            var (found, end) = engine.Gate.Run(() => engine.Catalog.Extents.FirstStepOf(inode, blocks, extents) is var step ? (find(inode, step), step.End) : default);
            if (found < end || end == blocks.End)
            {
                return found;
            }

            blocks = BlockRange.Between(end, blocks.End);
            engine.Gate.LetOthersIn();
        }
    }

    /// <summary>Copies the next piece if it is in memory or a hole; otherwise says where it is, and pins it.</summary>
    private Piece Resolve(Request request)
    {
        var record = engine.Open.Inodes.Get(request.Inode);
        if (record.Type != FileType.Regular)
        {
            throw new FileSystemException(record.Type == FileType.Directory ? Errno.IsDirectory : Errno.Invalid);
        }

        long offset = request.Offset;
        long end = offset + Math.Clamp(record.Size - offset, 0, request.Destination.Length);
        var file = engine.Open.Files.Find(request.Inode);
        long position = offset;
        while (position < end && file?.FindPage(position / Blocks.Size) is { } page)
        {
            int start = (int)(position % Blocks.Size);
            int bytes = (int)Math.Min(Blocks.Size - start, end - position);
            page.Memory.Span.Slice(start, bytes).CopyTo(request.Destination[(int)(position - offset)..]);
            position += bytes;
        }

        Piece Until(long stop, long deviceOffset = NotOnDevice) =>
            new((int)(stop - offset), IsLast: stop >= record.Size, deviceOffset, Pin: deviceOffset == NotOnDevice ? 0 : engine.Catalog.Pins.Pin());

        if (position > offset || position == end)
        {
            return Until(position);
        }

        long block = offset / Blocks.Size;
        var blocks = BlockRange.Between(block, Math.Min(Blocks.Covering(end), file?.NextPageBlock(block) ?? long.MaxValue));
        bool found = engine.Catalog.Extents.TryFirstIn(request.Inode, blocks, out var extent);
        bool isMapped = found && extent.Logical <= block;
        end = Math.Min(end, Blocks.ToBytes(!found ? blocks.End : isMapped ? Math.Min(blocks.End, extent.LogicalEnd) : extent.Logical));
        if (isMapped && !extent.Unwritten)
        {
            // A reader that has just been given its slice reads, however late it wakes.
            bool isScheduled = engine.Drive.Meter.Seeks && engine.Options.BackgroundWork && !request.HasWaited;
            bool isPaced = isScheduled && (file?.Pace.Count(end - offset, engine.Options.Clock) ?? true);
            if (isScheduled && !engine.Drive.Arm.TryBeginRead(isPaced))
            {
                return new Piece(Bytes: 0, IsLast: false, NotOnDevice, Pin: 0) { MustWait = true };
            }

            if (file is { Opens: > 0 })
            {
                engine.Playback?.NoteRead(request.Inode, offset, end - offset);
            }

            return Until(end, offset + Blocks.ToBytes(extent.Physical - extent.Logical)) with { IsPaced = isPaced };
        }

        request.Destination[..(int)(end - offset)].Clear();
        return Until(end);
    }

    private void ReadDevice(Piece piece, Span<byte> destination)
    {
        // Reading on to the end of the file's last block spares the device a copy.
        int wholeBytes = (int)Math.Min(destination.Length, Blocks.ToBytes(Blocks.Covering(piece.DeviceOffset + piece.Bytes)) - piece.DeviceOffset);
        try
        {
            if (engine.Playback?.TryRead(piece.DeviceOffset, destination[..piece.Bytes]) != true)
            {
                engine.Drive.Read(piece.DeviceOffset, destination[..wholeBytes]);
            }

            destination[piece.Bytes..wholeBytes].Clear();
        }
        catch (IOException error)
        {
            throw engine.Drive.Health.Report(error);
        }
        finally
        {
            engine.Catalog.Pins.Unpin(piece.Pin);
            if (piece.IsPaced)
            {
                engine.Drive.Arm.EndPacedRead();
            }
        }
    }

    private readonly record struct Piece(int Bytes, bool IsLast, long DeviceOffset, int Pin, bool IsPaced = false, bool MustWait = false);

    private readonly ref struct Request(FileReader reader, long inode, long offset, Span<byte> destination, bool hasWaited)
    {
        public FileReader Reader { get; } = reader;

        public bool HasWaited { get; } = hasWaited;

        public long Inode { get; } = inode;

        public long Offset { get; } = offset;

        public Span<byte> Destination { get; } = destination;
    }
}
