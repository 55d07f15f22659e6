using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Retention;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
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
    // How much more a reservation asks for when its room has turned out too little.
    private const long LeastExtraBlocks = 4;
    private const long MostExtraBlocks = 16_384;

    private readonly VolumeLock _volumeLock;
    private readonly InodeTable _inodes;
    private readonly WriteBackScheduler _scheduler;
    private readonly FileOpener _opener;
    private readonly FileReader _reader;
    private readonly FileWriter _writer;
    private readonly FileShaper _shaper;
    private readonly RoomMaker _room;
    private readonly Reserver _reserver;

    internal FileOperations(
        VolumeLock volumeLock, InodeTable inodes, WriteBackScheduler scheduler, FileOpener opener, FileReader reader,
        FileWriter writer, FileShaper shaper, RoomMaker room, Reserver reserver)
    {
        (_volumeLock, _inodes, _scheduler, _room, _reserver) = (volumeLock, inodes, scheduler, room, reserver);
        (_opener, _reader, _writer, _shaper) = (opener, reader, writer, shaper);
    }

    /// <summary>Whether the buffer could not even take a write that is let past the others.</summary>
    internal bool IsBufferOverfull => _scheduler.Backlog.IsOverfull;

    /// <summary>Whether the disk has stalled, or has yet to make up for that.</summary>
    internal bool IsDiskBehind => _scheduler.IsDiskBehind;

    public void Open(long inode, bool writable) => _opener.Open(inode, writable);

    public void Close(long inode, bool writable) => _opener.Close(inode, writable);

    /// <summary>Returns less than was asked for only at the end of the file.</summary>
    public int Read(long inode, long offset, Span<byte> destination) =>
        offset >= 0 ? _reader.Read(inode, offset, destination) : throw new FileSystemException(Errno.Invalid);

    /// <summary>Returns how many bytes were accepted, fewer if the volume fills. Each of them has room.</summary>
    public int Write(long inode, long offset, ReadOnlySpan<byte> data) => Write(inode, offset, data, isAdmitted: false);

    /// <summary>Queues a write to an open file that is ahead of the disk. Null if it may go on.</summary>
    internal WriterThrottle.HeldWrite? HoldBack(long inode, long offset, int bytes) =>
        _opener.Find(inode) is { } file ? _scheduler.HoldBack(file, bytes, offset < file.Record.Size) : null;

    /// <summary>A write that <see cref="HoldBack"/> has let go is admitted, and does not wait again.</summary>
    internal int Write(long inode, long offset, ReadOnlySpan<byte> data, bool isAdmitted)
    {
        CheckEnd(offset, data.Length);
        using var lease = _opener.Borrow(inode);
        int written = 0;
        try
        {
            for (var attempt = default(Attempt); ;)
            {
                WriteResult result;
                using (lease.File.WriteLock.Hold())
                {
                    result = _writer.Write(lease.File, offset + written, data[written..], attempt.Effort, isAdmitted);
                }

                written += result.Bytes;
                if (!result.LacksRoom)
                {
                    return written;
                }

                attempt = attempt.Effort != Effort.Partial
                    ? _room.After(attempt, Blocks.Covering(data.Length - written))
                    : throw FileSystemException.VolumeFull();
            }
        }
        catch (FileSystemException) when (written > 0)
        {
            return written;
        }
    }

    public void Truncate(long inode, long size)
    {
        CheckEnd(size, 0);
        RequireNotAppendOnly(inode);
        Reshape(inode, file => _shaper.Truncate(file, size));
    }

    public void Allocate(long inode, long offset, long length, bool keepSize)
    {
        long end = CheckRange(offset, length);
        Allocate(inode, offset, end, keepSize, zero: false);
    }

    public void ZeroRange(long inode, long offset, long length, bool keepSize)
    {
        long end = CheckRange(offset, length);
        RequireNotAppendOnly(inode);
        Allocate(inode, offset, end, keepSize, zero: true);
    }

    public void PunchHole(long inode, long offset, long length)
    {
        long mostBytes = Math.Max(1, Limits.MaxFileBytes - offset);
        long end = CheckRange(Math.Min(offset, Limits.MaxFileBytes - 1), Math.Min(length, mostBytes));
        RequireNotAppendOnly(inode);
        Reshape(inode, file => _shaper.PunchHole(file, Math.Min(offset, end - 1), end));
    }

    /// <summary>lseek's SEEK_DATA. Reserved ranges count as holes.</summary>
    public long SeekData(long inode, long offset)
    {
        long size = SizeAbove(inode, offset);
        long found = Blocks.ToBytes(_reader.FindData(inode, BlocksOver(offset, size)));
        return found < size ? Math.Max(offset, found) : throw new FileSystemException(Errno.NoSuchAddress);
    }

    /// <summary>lseek's SEEK_HOLE.</summary>
    public long SeekHole(long inode, long offset)
    {
        long size = SizeAbove(inode, offset);
        long found = Blocks.ToBytes(_reader.FindHole(inode, BlocksOver(offset, size)));
        return Math.Clamp(found, offset, size);
    }

    /// <summary>
    /// Makes an inode of any type durable, with every change before its last. An open file that has not changed costs
    /// no I/O.
    /// </summary>
    public void Sync(long inode) => _scheduler.Sync(inode);

    /// <summary>The same without waiting for another's commit. See <see cref="SyncGroup.Park"/>.</summary>
    internal void ParkSync(long inode, Action<Exception?> answer) => _scheduler.ParkSync(inode, answer);

    /// <summary>The epoch of an open file's last change.</summary>
    internal long EpochOf(long inode) => _opener.Find(inode)?.ChangedInEpoch ?? long.MaxValue;

    private static long CheckRange(long offset, long length) =>
        length > 0 ? CheckEnd(offset, length) : throw new FileSystemException(Errno.Invalid);

    private static long CheckEnd(long offset, long length) =>
        offset < 0 ? throw new FileSystemException(Errno.Invalid)
        : length > Limits.MaxFileBytes - offset ? throw new FileSystemException(Errno.FileTooBig)
        : offset + length;

    private static BlockRange BlocksOver(long offset, long end) =>
        BlockRange.Between(offset / Blocks.Size, Blocks.Covering(end));

    private long SizeAbove(long inode, long offset)
    {
        long size = _volumeLock.Run(() => _inodes.Get(inode).Size);
        return offset >= 0 && offset < size ? size : throw new FileSystemException(Errno.NoSuchAddress);
    }

    private void RequireNotAppendOnly(long inode) =>
        _volumeLock.Run(() => NameRules.RequireUnflagged(_inodes.Get(inode), InodeFlags.AppendOnly));

    private void Reshape(long inode, Action<OpenFile> reshape)
    {
        using var lease = _opener.Borrow(inode);
        var file = lease.File;
        _room.Run(() =>
        {
            using var writing = file.WriteLock.Hold();
            reshape(file);
        });
    }

    // Only the reserver deletes for it, and only what is sure to be enough: a refusal must have cost no file.
    private void Allocate(long inode, long offset, long end, bool keepSize, bool zero)
    {
        using var lease = _opener.Borrow(inode);
        var file = lease.File;
        var range = BlockRange.Between(offset / Blocks.Size, Blocks.Covering(end));
        using var writing = file.WriteLock.Hold();
        try
        {
            for (long extraBlocks = 0; ; extraBlocks = Math.Max(LeastExtraBlocks, 4 * extraBlocks))
            {
                try
                {
                    _reserver.Reserve(file, range, extraBlocks);
                    Fill(file, offset, end, keepSize, zero);
                    return;
                }
                catch (FileSystemException error)
                    when (error.IsVolumeFull && extraBlocks < MostExtraBlocks && _reserver.HasRules)
                {
                    // Others have taken from the reserve, or the first rule has come meanwhile.
                }
            }
        }
        finally
        {
            _volumeLock.Run(() => file.Room.Earmark(0));
        }
    }

    private void Fill(OpenFile file, long offset, long end, bool keepSize, bool zero)
    {
        try
        {
            _shaper.Allocate(file, offset, end, keepSize, zero, Entitlement.Growth);
        }
        catch (FileSystemException error) when (error.IsVolumeFull && file.Room.EarmarkedBlocks > 0)
        {
            // Overwrites heed no earmark, and may renew their worst cases after every checkpoint.
            _shaper.Allocate(file, offset, end, keepSize, zero, Entitlement.Promised);
        }
    }
}
