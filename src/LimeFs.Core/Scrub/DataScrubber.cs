using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Resources;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Scrub;

/// <summary>
/// Reads file data in address order, a window for each I/O slot, and verifies each chunk where its first block lies.
/// Nobody else writes during the slot, so a mismatch is never a race.
/// </summary>
internal sealed class DataScrubber(
    Drive drive, Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, ChangeRunner changes,
    MemoryBudget memory, LayoutReader layout) : IDisposable
{
    // A sync waits for one window: 28 ms on a disk. While nobody syncs, longer ones lose less time between requests.
    private const int SyncedWindowBlocks = 1024;
    private const int WindowBlocks = DataRead.MostBlocks;

    // Reading over a megabyte takes less time than a seek.
    private const int MostGapBlocks = 256;

    // The owners of up to a gigabyte at a time. Each block may have its own, which is in several lists.
    private const long MostListedBlocks = 1 << 18;
    private const int BytesPerOwner = 1024;

    private readonly AlignedBuffer _window = new(WindowBlocks * Blocks.Size);
    private readonly AlignedBuffer _content = new(DataRead.MostBlocks * Blocks.Size);
    private readonly DataRead _read = new(drive, catalog, open.Files);
    private readonly Queue<OwnedRange> _owners = [];
    private readonly HashSet<long> _withLostBytes = [];
    private OwnedRange _rest;
    private long _listedEnd;
    private BlockRange _held;
    private long _writesWhenHeld;

    // The file as it was when its read was planned.
    private (InodeRecord Record, long Version, bool HadPages, List<ByteRange> Lost) _planned;

    /// <summary>What it has passed over, as files have only reserved it.</summary>
    public long ReservedBytes { get; private set; }

    private long FirstChunkRead => _read.Range.Start / ChunkChecksum.ChunkBlocks;

    /// <summary>Goes through the next window. Null once there is none.</summary>
    public ScrubTally? Step(ScrubTally tally)
    {
        if (TakeWindow(tally.NextBlock) is not [var first, ..] parts)
        {
            return null;
        }

        using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
        var window = BlockRange.Between(first.Physical.Start, parts.Max(part => part.Physical.End));

        // After a failure each file reads for itself, and so finds whose fault it was.
        _held = drive.TryRead(window.Start, _window.GetSpan()[..(int)Blocks.ToBytes(window.Length)]) ? window : default;
        _writesWhenHeld = drive.Writes;
        foreach (var part in parts)
        {
            tally = Verify(part, tally);
        }

        return tally with { NextBlock = window.End };
    }

    /// <summary>Reads some bytes of one file, wherever they lie now.</summary>
    public ScrubTally Recheck(long inode, ByteRange bytes, ScrubTally tally)
    {
        long sizeBytes = catalog.VolumeLock.Run(() => open.Inodes.TryGet(inode, out var record) ? record.Size : 0);
        tally = NoteLostBytes(inode, tally);
        long endBlock = Blocks.Covering(Math.Min(sizeBytes, bytes.End));
        var chunks = ChunkChecksum.ChunksOver(BlockRange.Between(bytes.Start / Blocks.Size, endBlock));
        foreach (var part in chunks.Split(SyncedWindowBlocks / ChunkChecksum.ChunkBlocks))
        {
            using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
            _held = default;
            var blocks = new BlockRange(
                part.Start * ChunkChecksum.ChunkBlocks, part.Length * ChunkChecksum.ChunkBlocks);
            tally = tally with { LostBytes = Verify(new OwnedRange(blocks, inode, blocks.Start), tally).LostBytes };
        }

        return tally;
    }

    public void Dispose()
    {
        _window.Dispose();
        _content.Dispose();
    }

    private static OwnedRange From(OwnedRange owner, long address) => address <= owner.Physical.Start
        ? owner
        : owner with
        {
            Physical = BlockRange.Between(address, owner.Physical.End),
            Logical = owner.Logical + address - owner.Physical.Start,
        };

    private List<OwnedRange> TakeWindow(long from)
    {
        List<OwnedRange> parts = [];
        int mostBlocks = (scheduler.Backlog.IsSynced ? SyncedWindowBlocks : WindowBlocks) - ChunkChecksum.ChunkBlocks;
        while (!_rest.Physical.IsEmpty || TryNextOwner(from))
        {
            var next = _rest.Physical;
            long windowStart = parts is [var first, ..] ? first.Physical.Start : next.Start;
            long roomBlocks = windowStart + mostBlocks - next.Start;

            // A window that ended inside a chunk would send the disk back for the rest.
            long blocks = next.Length <= roomBlocks
                ? next.Length
                : roomBlocks - ((_rest.Logical + roomBlocks) % ChunkChecksum.ChunkBlocks);
            if (blocks <= 0 || (parts is [.., var last] && next.Start - last.Physical.End is > MostGapBlocks or < 0))
            {
                break;
            }

            parts.Add(_rest with { Physical = next with { Length = blocks } });
            _rest = From(_rest, next.Start + blocks);
        }

        return parts;
    }

    private bool TryNextOwner(long from)
    {
        var area = scheduler.Superblock.DataArea;
        while (_owners.Count == 0 && Math.Max(_listedEnd, from) is var start && start < area.End)
        {
            // A vast volume is mostly one free run.
            start = Math.Max(start, catalog.VolumeLock.Run(() => catalog.Pool.Free.RunFrom(start).End));
            long listedBlocks = Math.Min(MostListedBlocks, memory.JobBytes / BytesPerOwner);
            var listed = new BlockRange(Math.Max(start, area.Start), listedBlocks).Intersect(area);
            var owners = layout.GetOwners(listed).ConvertAll(owner => From(owner, listed.Start));
            foreach (var owner in owners)
            {
                if (IsOnlyReserved(owner))
                {
                    ReservedBytes += Blocks.ToBytes(owner.Physical.Length);
                }
                else
                {
                    _owners.Enqueue(owner);
                }
            }

            _listedEnd = Math.Max(listed.End, owners.LastOrDefault().Physical.End);
        }

        return _owners.TryDequeue(out _rest);
    }

    private bool IsOnlyReserved(OwnedRange owner)
    {
        var logical = owner.Physical with { Start = owner.Logical };
        try
        {
            return catalog.VolumeLock.Run(() => !HasWritten(owner.Inode, logical));
        }
        catch (FileSystemException)
        {
            // Verifying it will meet that too.
            return false;
        }
    }

    private ScrubTally Verify(OwnedRange part, ScrubTally tally)
    {
        try
        {
            if (!catalog.VolumeLock.Run(() => Plan(part.Inode, part.Physical with { Start = part.Logical })))
            {
                return tally;
            }
        }
        catch (FileSystemException) when (tally.LostTreeBlocks > 0)
        {
            // Both copies of its inode block or of its checksums are gone, and nothing can be said of its bytes.
            long endBlock = part.Logical + part.Physical.Length;
            var damaged = new ByteRange(Blocks.ToBytes(part.Logical), Blocks.ToBytes(endBlock));
            drive.Health.Ledger.NoteDamage(part.Inode, damaged);
            return tally with { LostBytes = tally.LostBytes + Blocks.ToBytes(part.Physical.Length) };
        }

        tally = _planned.Record.HasLostBytes ? NoteLostBytes(part.Inode, tally) : tally;
        _read.Fetch(_content.GetSpan(), CopyHeld);
        if (_read.Faults.Count > 0)
        {
            _read.Report();
        }

        List<ChecksumChange> checksums = [];
        for (int index = 0; index < _read.Checksums.Length; index++)
        {
            long chunk = FirstChunkRead + index;
            var blocks = ChunkChecksum.BlocksOf(chunk).Intersect(_read.Range);
            var bytes = _read.BytesOf(blocks);
            int writtenBlocks = _read.CountWritten(blocks);
            long size = Math.Min(bytes.End - bytes.Start, Blocks.ToBytes(writtenBlocks));
            long lost = _read.Faults
                .Where(fault => fault.Blocks.Overlaps(blocks))
                .Select(fault => _read.BytesOf(fault.Blocks))
                .Sum(fault => fault.End - fault.Start);
            var checksum = _read.Checksums[index];
            bool lacksChecksum = writtenBlocks > 0 && !checksum.Exists;

            // A checksum of the old kind is replaced only here, where it has just vouched for the bytes.
            bool isOutdated = writtenBlocks > 0 && checksum is { Exists: true, IsSeeded: false }
                && _read.Hasher.IsSeeded;
            if ((lacksChecksum || isOutdated) && lost == 0 && !_planned.Lost.TouchChunk(chunk))
            {
                int start = (int)Blocks.ToBytes(blocks.Start - _read.Range.Start);

                // It covers what the old one did, which a crash brings back: a write there must still invalidate it.
                int covered = isOutdated ? checksum.CoveredBytes : (int)bytes.Length;
                var content = _content.GetSpan().Slice(start, Math.Min(covered, (int)Blocks.ToBytes(blocks.Length)));
                var next = _read.Hasher.ChecksumOf(chunk, content) with { CoveredBytes = covered };
                checksums.Add(new ChecksumChange(part.Inode, chunk, next));
            }

            tally = tally with
            {
                ReadBytes = tally.ReadBytes + size,
                LostBytes = tally.LostBytes + lost,
                UncheckedBytes = tally.UncheckedBytes + (lacksChecksum ? Math.Max(0, size - lost) : 0),
            };
        }

        long checksummedBytes = Store(part.Inode, checksums);
        return tally with
        {
            ChecksummedBytes = tally.ChecksummedBytes + checksummedBytes,
            UncheckedBytes = tally.UncheckedBytes - checksummedBytes,
        };
    }

    // Once for each file: they need have no blocks, and so no place in the scrub's order.
    private ScrubTally NoteLostBytes(long inode, ScrubTally tally)
    {
        var lost = catalog.VolumeLock.Run(() =>
            open.Inodes.TryGet(inode, out var record) ? catalog.Store.ReadLostRanges(inode, record) : []);
        if (lost.Count == 0 || !_withLostBytes.Add(inode))
        {
            return tally;
        }

        lost.ForEach(range => drive.Health.NoteLostData(inode, range));
        return tally with { LostBytes = tally.LostBytes + lost.Sum(range => range.Length) };
    }

    /// <summary>
    /// Plans the chunks whose first written block is among some blocks of a file, if the file still has them.
    /// </summary>
    private bool Plan(long inode, BlockRange logical)
    {
        if (!open.Inodes.TryGet(inode, out var record) || record.Type != FileType.Regular)
        {
            return false;
        }

        long start = logical.Start - (logical.Start % ChunkChecksum.ChunkBlocks);
        bool isSeen = HasWritten(inode, BlockRange.Between(start, logical.Start));
        long endOfChunks = ChunkChecksum.ChunksOver(logical).End * ChunkChecksum.ChunkBlocks;
        long end = Math.Min(Math.Min(Blocks.Covering(record.Size), endOfChunks), start + DataRead.MostBlocks);
        var range = BlockRange.Between(isSeen ? start + ChunkChecksum.ChunkBlocks : start, end);
        if (range.IsEmpty || !HasWritten(inode, logical))
        {
            return false;
        }

        _read.Plan(inode, record, range);
        var file = open.Files.Find(inode);
        var lost = catalog.Store.ReadLostRanges(inode, record);
        _planned = (record, file?.Version ?? 0, file?.Buffered.Count > 0, lost);
        return true;
    }

    private bool HasWritten(long inode, BlockRange logical) =>
        catalog.Extents.Within(inode, logical).Any(extent => !extent.Unwritten);

    private bool CopyHeld(long offset, Span<byte> destination)
    {
        // Making room for a checksum may have committed.
        var wanted = new BlockRange(offset / Blocks.Size, destination.Length / Blocks.Size);
        bool isHeld = drive.Writes == _writesWhenHeld && _held.Contains(wanted);
        if (isHeld)
        {
            int start = (int)(offset - Blocks.ToBytes(_held.Start));
            _window.GetSpan().Slice(start, destination.Length).CopyTo(destination);
        }

        return isHeld;
    }

    /// <summary>Gives chunks new checksums, and returns how many bytes that covers which had none.</summary>
    private long Store(long inode, List<ChecksumChange> checksums)
    {
        if (checksums.Count == 0 || !catalog.Checksums.AreKept || !drive.Health.IsWritable)
        {
            return 0;
        }

        long commits = scheduler.Counts.Commits;
        try
        {
            return changes.Change(() =>
            {
                // A commit to make room may have written the file. Where a page waits, how much of its block counts is
                // not known.
                var file = open.Files.Find(inode);
                bool isUnchanged = open.Inodes.TryGet(inode, out var record)
                    && (record, file?.Version ?? 0) == (_planned.Record, _planned.Version)
                    && (scheduler.Counts.Commits == commits || !_planned.HadPages);
                checksums.RemoveAll(change => !isUnchanged || HasPageIn(file, ChunkChecksum.BlocksOf(change.Chunk)));
                checksums.ForEach(change => catalog.Checksums.Preload(inode, new BlockRange(change.Chunk, 1)));
                catalog.Budget.Require(Entitlement.Renaming);
                catalog.Checksums.Set(checksums);
                return checksums.Sum(NewlyCoveredBytes);
            });
        }
        catch (FileSystemException error) when (error.Error is Errno.NoSpace or Errno.ReadOnly)
        {
            return 0;
        }
    }

    private static bool HasPageIn(OpenFile? file, BlockRange blocks) => file?.NextPageBlock(blocks.Start) < blocks.End;

    private long NewlyCoveredBytes(ChecksumChange change)
    {
        var blocks = ChunkChecksum.BlocksOf(change.Chunk).Intersect(_read.Range);
        bool hadChecksum = _read.Checksums[(int)(change.Chunk - FirstChunkRead)].Exists;
        return hadChecksum ? 0 : Math.Min(change.Checksum.CoveredBytes, Blocks.ToBytes(_read.CountWritten(blocks)));
    }
}
