using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Brings a volume to its last commit. It is the same after a crash and after a clean unmount.</summary>
internal sealed class Recovery(
    Drive drive, Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, VolumeOptions options,
    PageStager stager)
{
    // It stopped at a bad record, so the volume may only be read.
    private bool _hasPartOfJournal;

    /// <summary>Loads the index and replays the journal. It writes nothing.</summary>
    public void Replay()
    {
        // Nobody else can see the volume yet, so nodes are read under the lock, and errors pass as they are.
        using var held = catalog.VolumeLock.Enter();
        var (superblock, store) = (scheduler.Superblock, catalog.Store);
        var journal = JournalContents.Read(drive, superblock, takesStrandedData: false);
        if (journal.Damage is { } damage)
        {
            // A repair saves the records after it too, which writing would end for good.
            var error = new VolumeDamagedException(damage);
            drive.Health.ReportDamage(options.ReadOnly ? error : throw error);
            _hasPartOfJournal = true;
        }

        RequireAsLeft(CommitMark.Of(superblock.Commit, journal.Records.Count));
        var readAhead = new MetadataReadAhead(catalog.VolumeLock, catalog.Cache);
        readAhead.ReadIndex(catalog.Store.Tree);
        readAhead.ReadIndex(catalog.Owners.Tree);

        int onDisk = drive.Spooling.IsSpooling
            ? JournalContents.Read(drive.Spooling.Disk, superblock).Records.Count
            : journal.Records.Count;
        JournalReplay.Apply([.. journal.Records.Take(onDisk)], catalog.Store, catalog.Pool);
        JournalReplay.ApplySpooled([.. journal.Records.Skip(onDisk)], catalog.Store, catalog.Pool);
        var changes = journal.Records.SelectMany(record => record.Changes);
        long? lastChange = null;
        foreach (var change in changes.Where(change => change is { Key.Kind: ItemKind.Inode, IsDeletion: false }))
        {
            var record = InodeRecord.Read(change.Value.Span);
            catalog.Uptime.NoteStamp(record.WrittenUptimeMilliseconds);
            lastChange = Math.Max(lastChange ?? 0, record.ChangedNanoseconds);
        }

        NoteOutage(superblock, lastChange);

        catalog.Pool.SetAside(scheduler.Superblock.ReplicaArea);
        scheduler.ChecksumInvalidations = ChecksumInvalidations.Read(drive, superblock, journal);
        if (scheduler.ChecksumInvalidations.ApplyTo(store.Search.Items, store.Replay) is > 0 and long bytes)
        {
            drive.Health.Ledger.Update(record =>
                record with { Unchecked = record.Unchecked.AfterRecovery(superblock.Commit, bytes) });
        }

        if (journal.Damage is not null && superblock.IsFormat2)
        {
            new JournalLosses(drive, superblock, journal, store.Search.Items).Mark(store.Replay);
        }

        open.Orphans.Load();
        if (!open.Inodes.TryGet(InodeRecord.RootNumber, out var root) || root.Type != FileType.Directory)
        {
            throw new VolumeDamagedException("its root directory is missing");
        }

        foreach (long inode in journal.Data.Inodes)
        {
            TakeBack(inode, journal.Data);
        }

        catalog.Cache.EndRecovery();
    }

    /// <summary>Makes what was recovered safe to build on.</summary>
    public void PrepareToWrite(SuperblockSet superblocks)
    {
        if (_hasPartOfJournal)
        {
            throw new FileSystemException(
                Errno.ReadOnly,
                "the volume's journal is damaged; unmount it, and mount it writable to have it repaired");
        }

        using var ioSlot = scheduler.TakeIoSlot(IoPriority.Sync);
        try
        {
            // A killed daemon's last record may have been replayed from the device's cache.
            var disk = drive.Spooling.IsSpooling ? drive.Spooling.Disk : drive;
            disk.Flush();

            // An older copy names blocks that are free by now.
            superblocks.RewriteStaleCopies(disk);
        }
        catch (IOException error)
        {
            throw drive.Health.Fail(error);
        }
    }

    private void RequireAsLeft(CommitMark found)
    {
        // A daemon may die between a checkpoint and its report, and a move to another disk adds one more.
        const int MostUnreportedCheckpoints = 2;
        if (options.Takeover?.LastCommit is { } last
            && (found.Value < last.Value || found.Checkpoint > last.Checkpoint + MostUnreportedCheckpoints))
        {
            throw new LimeFsException("the volume is not as the last daemon has left it");
        }
    }

    private void NoteOutage(Superblock superblock, long? lastChangeNanoseconds)
    {
        var ledger = drive.Health.Ledger;
        long now = ledger.NowNanoseconds;
        if (options.Takeover is { } takeover)
        {
            ledger.NoteOutage(takeover.MeasureOutage());
        }
        else if (superblock is { IsFormat2: true, JournalState.IsClosed: false }
            && (!superblock.IsSpoolInUse || drive.Spooling.Spool is not null))
        {
            // A board without a clock starts in the past.
            TimeSpan? length = lastChangeNanoseconds is > 0 and var last && last <= now
                ? new TimeSpan((now - last) / TimeSpan.NanosecondsPerTick)
                : null;
            ledger.NoteOutage(new Outage(OutageKind.UncleanMount, now, length, LostFiles: null, LostBytes: null));
        }
    }

    /// <summary>Buffers a file's journaled blocks as they were before the crash, each with its reservation.</summary>
    private void TakeBack(long inode, JournaledData data)
    {
        if (!open.Inodes.TryGet(inode, out var record) || record.Type != FileType.Regular)
        {
            return;
        }

        var file = open.Files.Open(inode, record, writable: false, latestEpoch: 0);
        using var writing = file.WriteLock.Hold();
        foreach (var (logical, block) in data.Of(inode, record.Size))
        {
            var page = open.Pages.Adopt(block.Bytes);
            (page.Block, page.FreshFrom, page.JournalPosition) = (logical, Blocks.Size, 0);
            file.Staging.Pages.Add(page);
        }

        file.Room.Set(stager.Assess(file));
        open.Files.BufferStaged(file);
        open.Files.Close(file, writable: false);
    }
}
