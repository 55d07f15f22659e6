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

/// <summary>Copies a range of the device if memory holds all of it.</summary>
internal delegate bool HeldData(long deviceOffset, Span<byte> destination);

/// <summary>Some blocks of a file that the device would not give, or else gave wrong.</summary>
internal readonly record struct ReadFault(BlockRange Blocks, bool IsUnreadable);

/// <summary>
/// One read of a file's blocks: planned under the volume lock, and fetched and verified outside it. Where there are
/// checksums it takes whole chunks. It is reused, so that a read allocates nothing.
/// </summary>
internal sealed class DataRead(Drive drive, Catalog catalog, OpenFileTable files)
{
    public const int MostBlocks = 2048;

    private readonly long[] _addresses = new long[MostBlocks];
    private readonly ChunkChecksum[] _checksums = new ChunkChecksum[(MostBlocks / ChunkChecksum.ChunkBlocks) + 1];
    private readonly List<BlockRange> _unreadable = [];
    private long _inode;
    private long _sizeBytes;

    /// <summary>Of the file.</summary>
    public BlockRange Range { get; private set; }

    /// <summary>What makes the file's new checksums.</summary>
    public BlockHasher Hasher { get; private set; }

    /// <summary>The wrong chunks and the unreadable blocks. The rest of a bad sector's chunk goes unchecked.</summary>
    public List<ReadFault> Faults { get; } = [];

    /// <summary>The checksum of each chunk that the range touches.</summary>
    public Span<ChunkChecksum> Checksums => _checksums.AsSpan(0, (int)ChunkChecksum.ChunksOver(Range).Length);

    /// <summary>The range may end inside a chunk that has a checksum only where the file does.</summary>
    public void Plan(long inode, in InodeRecord record, BlockRange range)
    {
        VolumeLock.AssertHeld();
        Invariant.Assert(range.Length is > 0 and <= MostBlocks);
        (_inode, _sizeBytes, Range, Hasher) = (inode, record.Size, range, catalog.Checksums.HasherOf(inode));
        catalog.Extents.FindWritten(inode, range.Start, _addresses.AsSpan(0, (int)range.Length));
        Checksums.Clear();
        if (catalog.Checksums.AreKept)
        {
            catalog.Checksums.Read(inode, range.Start / ChunkChecksum.ChunkBlocks, Checksums);
        }

        foreach (var lost in catalog.Store.ReadLostRanges(inode, record))
        {
            var chunks = ChunkChecksum.ChunksOver(lost.BlocksOver).Intersect(ChunkChecksum.ChunksOver(range));
            for (long chunk = chunks.Start; chunk < chunks.End; chunk++)
            {
                ChecksumOf(ChunkChecksum.BlocksOf(chunk).Start) = default;
            }
        }

        // The checksums have these already, and the device may not.
        foreach (var page in files.Find(inode) is { } file ? file.InFlight.Within(range) : [])
        {
            ref var checksum = ref ChecksumOf(page.Block);
            uint term = page.TermOf(Hasher.For(checksum), checksum.BytesIn(page.Block));
            checksum = checksum with { Value = checksum.Value ^ term };
            _addresses[page.Block - range.Start] = 0;
        }
    }

    /// <summary>How many of some blocks of the range are read from the device.</summary>
    public int CountWritten(BlockRange blocks)
    {
        var addresses = _addresses.AsSpan((int)(blocks.Start - Range.Start), (int)blocks.Length);
        return addresses.Length - addresses.Count(0);
    }

    /// <summary>Fills the range's blocks and lists the faults. Holes and what cannot be read are zeros.</summary>
    public void Fetch(Span<byte> destination, HeldData? held)
    {
        VolumeLock.AssertNotHeld();
        _unreadable.Clear();
        Faults.Clear();
        for (int first = 0, end = 1; first < Range.Length; first = end++)
        {
            long address = _addresses[first];
            while (end < Range.Length && _addresses[end] == (address == 0 ? 0 : address + end - first))
            {
                end++;
            }

            var run = new Extent(Range.Start + first, address, end - first);
            Fetch(run, destination[(first * Blocks.Size)..(end * Blocks.Size)], held);
        }

        var chunks = ChunkChecksum.ChunksOver(Range);
        for (long chunk = chunks.Start; chunk < chunks.End; chunk++)
        {
            Verify(ChunkChecksum.BlocksOf(chunk).Intersect(Range), destination);
        }
    }

    /// <summary>The first fault that has any of some bytes.</summary>
    public ReadFault? FindFaultIn(ByteRange bytes) =>
        Faults.FindIndex(fault => fault.Blocks.Overlaps(bytes.BlocksOver)) is >= 0 and var at ? Faults[at] : null;

    /// <summary>Counts and records the faults, and returns the error for a reader.</summary>
    public FileSystemException Report()
    {
        var health = drive.Health;
        if (health.Failure is not null && Faults.TrueForAll(fault => fault.IsUnreadable))
        {
            // A failed volume refuses to read what it may have lost, which says nothing of the blocks.
            health.Log(drive.LastReadError!);
            return new FileSystemException(Errno.InputOutput, drive.LastReadError);
        }

        string message = "";
        foreach (var (blocks, isUnreadable) in Faults)
        {
            var bytes = BytesOf(blocks);
            string fault = isUnreadable ? $"cannot be read ({drive.LastReadError})" : "do not match their checksum";
            message = $"bytes {bytes.Start} to {bytes.End - 1} of inode {_inode} {fault}";
            health.CountDamagedData(_inode, bytes, isUnreadable, message);
        }

        foreach (long block in _unreadable.SelectMany(range => range.Split(1)).Select(range => range.Start))
        {
            health.Ledger.NoteBadBlock(_addresses[block - Range.Start]);
        }

        return new FileSystemException(Errno.InputOutput, message);
    }

    public ByteRange BytesOf(BlockRange blocks) =>
        new(Math.Min(_sizeBytes, Blocks.ToBytes(blocks.Start)), Math.Min(_sizeBytes, Blocks.ToBytes(blocks.End)));

    private ref ChunkChecksum ChecksumOf(long block) =>
        ref _checksums[(block / ChunkChecksum.ChunkBlocks) - (Range.Start / ChunkChecksum.ChunkBlocks)];

    private void Fetch(Extent run, Span<byte> destination, HeldData? held)
    {
        if (run.Physical == 0)
        {
            destination.Clear();
        }
        else if (held?.Invoke(Blocks.ToBytes(run.Physical), destination) != true
            && !drive.TryRead(run.Physical, destination))
        {
            FetchEach(run, destination);
        }
    }

    private void FetchEach(Extent run, Span<byte> destination)
    {
        var bad = drive.ReadEach(run.PhysicalRange, destination);
        _unreadable.AddRange(bad.Select(range => range with { Start = range.Start - run.Physical + run.Logical }));
        if (bad.Count == 0)
        {
            drive.Health.Ledger.CountBadRead(isUnreadable: true, isMended: true);
            drive.Health.Log($"a read went well at the second try ({drive.LastReadError})");
        }
    }

    private void Verify(BlockRange blocks, ReadOnlySpan<byte> content)
    {
        var checksum = ChecksumOf(blocks.Start);
        int count = Faults.Count;
        foreach (var range in _unreadable)
        {
            if (range.Overlaps(blocks))
            {
                Faults.Add(new ReadFault(range.Intersect(blocks), IsUnreadable: true));
            }
        }

        // A repair may leave a checksum where it has dropped all the blocks.
        content = content.Slice((int)Blocks.ToBytes(blocks.Start - Range.Start), (int)Blocks.ToBytes(blocks.Length));
        long chunk = blocks.Start / ChunkChecksum.ChunkBlocks;
        bool isCheckable = checksum.Exists && Faults.Count == count;
        if (isCheckable && !Hasher.Matches(chunk, checksum, content) && CountWritten(blocks) > 0)
        {
            Faults.Add(new ReadFault(blocks, IsUnreadable: false));
        }
    }
}
