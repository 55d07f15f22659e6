using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Items;

namespace LimeFs.Core.Operations;

/// <summary>Opens and closes regular files.</summary>
internal sealed class FileOpener(
    VolumeHealth health, VolumeLock volumeLock, WorkingSet open, WriteBackScheduler scheduler, ChangeRunner changes,
    PlaybackReadAhead? playback)
{
    public OpenFile Open(long inode, bool writable)
    {
        while (true)
        {
            try
            {
                var call = (Opener: this, Inode: inode, Writable: writable);
                return volumeLock.Run(call, static call => call.Opener.OpenUnderLock(call.Inode, call.Writable));
            }
            catch (VictimException refusal)
            {
                refusal.AwaitEnd();
            }
        }
    }

    /// <summary>Keeps a file open for writing for the length of a call.</summary>
    public Lease Borrow(long inode) => new(this, Open(inode, writable: true));

    public void Close(long inode, bool writable)
    {
        bool isToBeFreed;
        using (volumeLock.Enter())
        {
            if (open.Files.Find(inode) is not { Opens: > 0 } file || (writable && file.Writers == 0))
            {
                throw new FileSystemException(Errno.BadHandle);
            }

            open.Files.Close(file, writable);
            isToBeFreed = open.Orphans.NoteClosed(file);
            if (file.Opens == 0)
            {
                playback?.NoteClosed(inode);
                open.Inodes.Watcher?.NoteClosed(inode);
            }
        }

        if (isToBeFreed)
        {
            changes.Free(inode);
        }
    }

    /// <summary>Null unless it is open or has buffered data.</summary>
    public OpenFile? Find(long inode)
    {
        using (volumeLock.Enter())
        {
            return open.Files.Find(inode);
        }
    }

    private OpenFile OpenUnderLock(long inode, bool writable)
    {
        var record = open.Inodes.Get(inode);
        if (record.Type != FileType.Regular)
        {
            throw new FileSystemException(record.Type == FileType.Directory ? Errno.IsDirectory : Errno.Invalid);
        }

        if (record.Links == 0 && open.Orphans.IsPartlyFreed(inode))
        {
            throw new FileSystemException(Errno.Stale);
        }

        if (writable)
        {
            health.RequireWritable();
            NameRules.RequireUnflagged(record, InodeFlags.Immutable);
        }

        open.Inodes.RequireNoVictim(inode, record);
        return open.Files.Open(inode, record, writable, scheduler.LatestEpoch);
    }

    public readonly ref struct Lease(FileOpener opener, OpenFile file)
    {
        public OpenFile File => file;

        public void Dispose() => opener.Close(file.Inode, writable: true);
    }
}
