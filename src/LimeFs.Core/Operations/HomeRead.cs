using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Copies a range of the device if memory holds all of it.</summary>
internal delegate bool HeldData(long deviceOffset, Span<byte> destination);

/// <summary>Some blocks of a file that the device would not give, or else gave wrong.</summary>
internal readonly record struct ReadFault(BlockRange Blocks, bool IsUnreadable);

/// <summary>
/// One read of a file's blocks from the device: planned under the gate, and fetched and verified outside it. Where there are
/// sums it takes whole pieces. It is reused, so that a read allocates nothing.
/// </summary>
internal sealed class HomeRead(Engine engine)
{
    public const int MostBlocks = 2048;

    private readonly long[] _addresses = new long[MostBlocks];
    private readonly PieceSum[] _sums = new PieceSum[(MostBlocks / PieceSum.PieceBlocks) + 1];
    private readonly List<BlockRange> _unreadable = [];
    private long _inode;
    private long _sizeBytes;

    /// <summary>Of the file.</summary>
    public BlockRange Range { get; private set; }

    /// <summary>What makes the file's new sums.</summary>
    public BlockHasher Hasher { get; private set; }

    /// <summary>The pieces that are wrong, and the blocks that cannot be read. A bad sector costs no more: the rest of its piece goes unchecked.</summary>
    public List<ReadFault> Faults { get; } = [];

    /// <summary>The sum of each piece that the range touches.</summary>
    public Span<PieceSum> Sums => _sums.AsSpan(0, (int)PieceSum.PiecesOver(Range).Length);

    /// <summary>Under the gate. The range may end inside a piece that has a sum only where the file does.</summary>
    public void Plan(long inode, in InodeRecord record, BlockRange range)
    {
        (_inode, _sizeBytes, Range, Hasher) = (inode, record.Size, range, engine.Catalog.Sums.HasherOf(inode));
        engine.Catalog.Extents.FindWritten(inode, range.Start, _addresses.AsSpan(0, (int)range.Length));
        Sums.Clear();
        if (engine.Catalog.Sums.AreKept)
        {
            engine.Catalog.Sums.Read(inode, range.Start / PieceSum.PieceBlocks, Sums);
        }

        foreach (var lost in engine.Catalog.Store.ReadLostRanges(inode, record))
        {
            var pieces = PieceSum.PiecesOver(lost.BlocksOver).Intersect(PieceSum.PiecesOver(range));
            for (long piece = pieces.Start; piece < pieces.End; piece++)
            {
                SumOf(PieceSum.BlocksOf(piece).Start) = default;
            }
        }

        // The sums have these already, and the device may not.
        foreach (var page in engine.Open.Files.Find(inode) is { } file ? file.InFlight.Within(range) : [])
        {
            ref var sum = ref SumOf(page.Block);
            sum = sum with { Value = sum.Value ^ page.TermOf(Hasher.For(sum), sum.BytesIn(page.Block)) };
            _addresses[page.Block - range.Start] = 0;
        }
    }

    /// <summary>How many of some blocks of the range are read from the device.</summary>
    public int CountWritten(BlockRange blocks) => (int)blocks.Length - _addresses.AsSpan((int)(blocks.Start - Range.Start), (int)blocks.Length).Count(0);

    /// <summary>Fills the range's blocks, with zeros for holes and for what cannot be read, and lists the <see cref="Faults"/>.</summary>
    public void Fetch(Span<byte> destination, HeldData? held)
    {
        _unreadable.Clear();
        Faults.Clear();
        for (int first = 0, end = 1; first < Range.Length; first = end++)
        {
            long address = _addresses[first];
            while (end < Range.Length && _addresses[end] == (address == 0 ? 0 : address + end - first))
            {
                end++;
            }

            Fetch(new Extent(Range.Start + first, address, end - first), destination[(first * Blocks.Size)..(end * Blocks.Size)], held);
        }

        var pieces = PieceSum.PiecesOver(Range);
        for (long piece = pieces.Start; piece < pieces.End; piece++)
        {
            Verify(PieceSum.BlocksOf(piece).Intersect(Range), destination);
        }
    }

    /// <summary>The first fault that has any of some bytes.</summary>
    public ReadFault? FindFaultIn(ByteRange bytes) =>
        Faults.FindIndex(fault => fault.Blocks.Overlaps(bytes.BlocksOver)) is >= 0 and var at ? Faults[at] : null;

    /// <summary>Counts and records the faults, and returns the error for a reader.</summary>
    public FileSystemException Report()
    {
        var health = engine.Drive.Health;
        if (health.Failure is not null && Faults.TrueForAll(fault => fault.IsUnreadable))
        {
            // A failed volume refuses to read what it may have lost, which says nothing of the blocks.
            health.Log(engine.Drive.LastReadError!);
            return new FileSystemException(Errno.InputOutput, engine.Drive.LastReadError);
        }

        string message = "";
        foreach (var (blocks, isUnreadable) in Faults)
        {
            var bytes = BytesOf(blocks);
            message = $"bytes {bytes.Start} to {bytes.End - 1} of inode {_inode} {(isUnreadable ? $"cannot be read ({engine.Drive.LastReadError})" : "do not match their checksum")}";
            health.CountDamagedData(_inode, bytes, isUnreadable, message);
        }

        foreach (long block in _unreadable.SelectMany(range => range.Split(1)).Select(range => range.Start))
        {
            health.Ledger.NoteBadBlock(_addresses[block - Range.Start]);
        }

        return new FileSystemException(Errno.InputOutput, message);
    }

    public ByteRange BytesOf(BlockRange blocks) => new(Math.Min(_sizeBytes, Blocks.ToBytes(blocks.Start)), Math.Min(_sizeBytes, Blocks.ToBytes(blocks.End)));

    private ref PieceSum SumOf(long block) => ref _sums[(block / PieceSum.PieceBlocks) - (Range.Start / PieceSum.PieceBlocks)];

    private void Fetch(Extent run, Span<byte> destination, HeldData? held)
    {
        if (run.Physical == 0)
        {
            destination.Clear();
        }
        else if (held?.Invoke(Blocks.ToBytes(run.Physical), destination) != true && !engine.Drive.TryRead(run.Physical, destination))
        {
            FetchEach(run, destination);
        }
    }

    private void FetchEach(Extent run, Span<byte> destination)
    {
        var bad = engine.Drive.ReadEach(run.PhysicalRange, destination);
        _unreadable.AddRange(bad.Select(range => range with { Start = range.Start - run.Physical + run.Logical }));
        if (bad.Count == 0)
        {
            engine.Drive.Health.Ledger.CountBadRead(isUnreadable: true, isMended: true);
            engine.Drive.Health.Log($"a read went well at the second try ({engine.Drive.LastReadError})");
        }
    }

    private void Verify(BlockRange blocks, ReadOnlySpan<byte> content)
    {
        var sum = SumOf(blocks.Start);
        int count = Faults.Count;
        foreach (var range in _unreadable)
        {
            if (range.Overlaps(blocks))
            {
                Faults.Add(new ReadFault(range.Intersect(blocks), IsUnreadable: true));
            }
        }

        // A repair may leave a sum where it has dropped all the blocks.
        content = content.Slice((int)Blocks.ToBytes(blocks.Start - Range.Start), (int)Blocks.ToBytes(blocks.Length));
        long piece = blocks.Start / PieceSum.PieceBlocks;
        if (sum.Exists && Faults.Count == count && !Hasher.Matches(piece, sum, content) && CountWritten(blocks) > 0)
        {
            Faults.Add(new ReadFault(blocks, IsUnreadable: false));
        }
    }
}
