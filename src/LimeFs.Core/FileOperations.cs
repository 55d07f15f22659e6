using LimeFs.Core.Buffers;
using LimeFs.Core.Operations;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>
/// The content of regular files. Being open keeps a deleted file alive, and tells the allocator that
/// more may follow. A file that is not open is opened for the length of a call.
/// </summary>
public sealed class FileOperations
{
    private readonly Engine _engine;
    private readonly FileReader _reader;
    private readonly FileWriter _writer;
    private readonly FileShaper _shaper;

    internal FileOperations(Engine engine)
    {
        _engine = engine;
        _reader = new FileReader(engine);
        var stager = new PageStager(engine, _reader);
        _writer = new FileWriter(engine, stager, new StreamPromoter(engine, stager, _reader));
        _shaper = new FileShaper(engine, stager);
    }

    public void Open(long inode, bool writable) => Acquire(inode, writable);

    public void Close(long inode, bool writable)
    {
        bool isToBeFreed;
        using (_engine.VolumeLock.Enter())
        {
            if (_engine.Open.Files.Find(inode) is not { Opens: > 0 } file || (writable && file.Writers == 0))
            {
                throw new FileSystemException(Errno.BadHandle);
            }

            _engine.Open.Files.Close(file, writable);
            isToBeFreed = _engine.Open.Orphans.NoteClosed(file);
            if (file.Opens == 0)
            {
                _engine.Playback?.NoteClosed(inode);
                _engine.Open.Inodes.Watcher?.NoteClosed(inode);
            }
        }

        if (isToBeFreed)
        {
            _engine.Changes.Free(inode);
        }
    }

    /// <summary>Returns less than was asked for only at the end of the file.</summary>
    public int Read(long inode, long offset, Span<byte> destination) =>
        offset >= 0 ? _reader.Read(inode, offset, destination) : throw new FileSystemException(Errno.Invalid);

    /// <summary>Returns how many bytes were accepted, which is fewer if the volume fills. Each of them has room.</summary>
    public int Write(long inode, long offset, ReadOnlySpan<byte> data)
    {
        CheckEnd(offset, data.Length);
        using var held = Hold(inode);
        return _writer.Write(held.File, offset, data);
    }

    public void Truncate(long inode, long size)
    {
        CheckEnd(size, 0);
        using var held = HoldToRemoveData(inode);
        _shaper.Truncate(held.File, size);
    }

    public void Allocate(long inode, long offset, long length, bool keepSize)
    {
        long end = CheckRange(offset, length);
        using var held = Hold(inode);
        Allocate(held.File, offset, end, keepSize, zero: false);
    }

    public void ZeroRange(long inode, long offset, long length, bool keepSize)
    {
        long end = CheckRange(offset, length);
        using var held = HoldToRemoveData(inode);
        Allocate(held.File, offset, end, keepSize, zero: true);
    }

    public void PunchHole(long inode, long offset, long length)
    {
        long end = CheckRange(Math.Min(offset, Limits.MaxFileBytes - 1), Math.Min(length, Math.Max(1, Limits.MaxFileBytes - offset)));
        using var held = HoldToRemoveData(inode);
        _shaper.PunchHole(held.File, Math.Min(offset, end - 1), end);
    }

    /// <summary>lseek's SEEK_DATA. Reserved ranges count as holes.</summary>
    public long SeekData(long inode, long offset)
    {
        long size = SizeAbove(inode, offset);
        long found = Blocks.ToBytes(_reader.FindData(inode, BlockRange.Between(offset / Blocks.Size, Blocks.Covering(size))));
        return found < size ? Math.Max(offset, found) : throw new FileSystemException(Errno.NoSuchAddress);
    }

    /// <summary>lseek's SEEK_HOLE.</summary>
    public long SeekHole(long inode, long offset)
    {
        long size = SizeAbove(inode, offset);
        return Math.Clamp(Blocks.ToBytes(_reader.FindHole(inode, BlockRange.Between(offset / Blocks.Size, Blocks.Covering(size)))), offset, size);
    }

    /// <summary>Makes an inode of any type durable, with every change before its last. An open file that has not changed costs no I/O.</summary>
    public void Sync(long inode)
    {
        long epoch;
        using (_engine.VolumeLock.Enter())
        {
            epoch = _engine.Open.Files.Find(inode)?.ChangedInEpoch ?? long.MaxValue;
        }

        _engine.Scheduler.Sync(epoch);
    }

    private static long CheckRange(long offset, long length) => length > 0 ? CheckEnd(offset, length) : throw new FileSystemException(Errno.Invalid);

    private static long CheckEnd(long offset, long length) =>
        offset >= 0 && length <= Limits.MaxFileBytes - offset ? offset + length : throw new FileSystemException(offset < 0 ? Errno.Invalid : Errno.FileTooBig);

    private long SizeAbove(long inode, long offset) =>
        _engine.VolumeLock.Run(() => _engine.Open.Inodes.Get(inode).Size) is var size && offset >= 0 && offset < size ? size : throw new FileSystemException(Errno.NoSuchAddress);

    private OpenFile Acquire(long inode, bool writable)
    {
        while (true)
        {
            try
            {
                return _engine.VolumeLock.Run((_engine, inode, writable), OpenUnderLock);
            }
            catch (VictimException refusal)
            {
                refusal.AwaitEnd();
            }
        }
    }

    private static OpenFile OpenUnderLock((Engine Engine, long Inode, bool Writable) call)
    {
        var (engine, inode, writable) = call;
        var record = engine.Open.Inodes.Get(inode);
        if (record.Type != FileType.Regular)
        {
            throw new FileSystemException(record.Type == FileType.Directory ? Errno.IsDirectory : Errno.Invalid);
        }

        if (record.Links == 0 && engine.Open.Orphans.IsPartlyFreed(inode))
        {
            throw new FileSystemException(Errno.Stale);
        }

        if (writable)
        {
            engine.Drive.Health.RequireWritable();
            NameRules.RequireUnflagged(record, InodeFlags.Immutable);
        }

        engine.Open.Inodes.RequireNoVictim(inode, record);
        return engine.Open.Files.Open(inode, record, writable, engine.Scheduler.LatestEpoch);
    }

    private void Allocate(OpenFile file, long offset, long end, bool keepSize, bool zero)
    {
        try
        {
            _engine.Changes.RoomMaker?.Reserve(file, BlockRange.Between(offset / Blocks.Size, Blocks.Covering(end)));
            _shaper.Allocate(file, offset, end, keepSize, zero);
        }
        finally
        {
            _engine.VolumeLock.Run(() => file.Room.Earmark(0));
        }
    }

    private HeldFile HoldToRemoveData(long inode)
    {
        _engine.VolumeLock.Run(() => NameRules.RequireUnflagged(_engine.Open.Inodes.Get(inode), InodeFlags.AppendOnly));
        return Hold(inode);
    }

    private HeldFile Hold(long inode)
    {
        var file = Acquire(inode, writable: true);
        file.WriteLock.Enter();
        return new HeldFile(this, file);
    }

    /// <summary>A file that is open and write-locked.</summary>
    private readonly ref struct HeldFile(FileOperations owner, OpenFile file)
    {
        public OpenFile File => file;

        public void Dispose()
        {
            file.WriteLock.Exit();
            owner.Close(file.Inode, writable: true);
        }
    }
}
