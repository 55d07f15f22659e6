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
        while (total < destination.Length)
        {
            var rest = destination[total..];
            var piece = engine.Gate.Run(new Request(this, inode, offset + total, rest), static request => request.Reader.Resolve(request));
            if (piece.DeviceOffset != NotOnDevice)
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

    /// <summary>Under the gate: the first block in a range that holds data, or the range's end.</summary>
    public long FindData(long inode, BlockRange blocks)
    {
        long end = Math.Min(blocks.End, engine.Open.Files.Find(inode)?.NextPageBlock(blocks.Start) ?? long.MaxValue);
        return engine.Catalog.Extents.Within(inode, BlockRange.Between(blocks.Start, end)).Where(extent => !extent.Unwritten).Select(extent => extent.Logical).FirstOrDefault(end);
    }

    /// <summary>Under the gate: the first block from <paramref name="block"/> on that holds no data.</summary>
    public long FindHole(long inode, long block)
    {
        while (true)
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
                return block;
            }
        }
    }

    public bool HoldsData(long inode, long block) => engine.Gate.Run(() => FindData(inode, new BlockRange(block, 1)) == block);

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
            if (file is { Opens: > 0 })
            {
                engine.Playback?.NoteRead(request.Inode, offset, end - offset);
            }

            return Until(end, offset + Blocks.ToBytes(extent.Physical - extent.Logical));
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
        }
    }

    private readonly record struct Piece(int Bytes, bool IsLast, long DeviceOffset, int Pin);

    private readonly ref struct Request(FileReader reader, long inode, long offset, Span<byte> destination)
    {
        public FileReader Reader { get; } = reader;

        public long Inode { get; } = inode;

        public long Offset { get; } = offset;

        public Span<byte> Destination { get; } = destination;
    }
}
