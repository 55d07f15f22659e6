using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Brings a volume to its last commit. It is the same after a crash and after a clean unmount.</summary>
internal static class Recovery
{
    /// <summary>Loads the index and replays the journal. It writes nothing.</summary>
    public static void Replay(Engine engine)
    {
        var (superblock, store) = (engine.Scheduler.Superblock, engine.Catalog.Store);
        var journal = JournalContents.Read(engine.Drive, superblock, takesStrandedData: false);
        if (journal.Damage is { } damage)
        {
            // A repair saves the records after it too, which writing would end for good.
            engine.Drive.Health.ReportDamage(engine.Options.ReadOnly ? new VolumeDamagedException(damage) : throw new VolumeDamagedException(damage));
            engine.HasPartOfJournal = true;
        }

        var readAhead = new MetadataReadAhead(engine.VolumeLock, engine.Catalog.Cache);
        readAhead.ReadIndex(engine.Catalog.Store.Tree);
        readAhead.ReadIndex(engine.Catalog.Owners.Tree);

        // Nobody else can see the volume yet, so this needs no volume lock, and its errors reach the caller as they are.
        JournalReplay.Apply(journal.Records, engine.Catalog.Store, engine.Catalog.Pool);
        foreach (var change in journal.Records.SelectMany(record => record.Changes).Where(change => change is { Key.Kind: ItemKind.Inode, IsDeletion: false }))
        {
            engine.Catalog.Uptime.NoteStamp(InodeRecord.Read(change.Value.Span).WrittenUptimeMilliseconds);
        }

        engine.Catalog.Pool.SetAside(engine.Scheduler.Superblock.ReplicaArea);
        engine.Scheduler.ChecksumInvalidations = ChecksumInvalidations.Read(engine.Drive, superblock, journal);
        if (engine.Scheduler.ChecksumInvalidations.ApplyTo(store.Search.Items, store.Replay) is > 0 and long bytes)
        {
            engine.Drive.Health.Ledger.Update(record =>
                record with { Unchecked = record.Unchecked.AfterRecovery(superblock.Commit, bytes) });
        }

        if (journal.Damage is not null && superblock.IsFormat2)
        {
            new JournalLosses(engine.Drive, superblock, journal, store.Search.Items).Mark(store.Replay);
        }

        engine.Open.Orphans.Load();
        if (!engine.Open.Inodes.TryGet(InodeRecord.RootNumber, out var root) || root.Type != FileType.Directory)
        {
            throw new VolumeDamagedException("its root directory is missing");
        }

        foreach (long inode in journal.Data.Inodes)
        {
            TakeBack(engine, inode, journal.Data);
        }

        engine.Catalog.Cache.EndOperation();
    }

    /// <summary>Makes what was recovered safe to build on.</summary>
    public static void PrepareToWrite(Engine engine, SuperblockSet superblocks)
    {
        if (engine.HasPartOfJournal)
        {
            throw new FileSystemException(Errno.ReadOnly, "the volume's journal is damaged; unmount it, and mount it writable to have it repaired");
        }

        using var ioSlot = engine.Scheduler.TakeIoSlot(IoPriority.Sync);
        try
        {
            // A killed daemon's last record may have been replayed from the device's cache.
            engine.Drive.Flush();

            // An older copy names blocks that are free by now.
            superblocks.RewriteStaleCopies(engine.Drive);
        }
        catch (IOException error)
        {
            throw engine.Drive.Health.Fail(error);
        }
    }

    /// <summary>Buffers a file's journaled blocks as they were before the crash, each with its reservation.</summary>
    private static void TakeBack(Engine engine, long inode, JournaledData data)
    {
        if (!engine.Open.Inodes.TryGet(inode, out var record) || record.Type != FileType.Regular)
        {
            return;
        }

        var file = engine.Open.Files.Open(inode, record, writable: false, latestEpoch: 0);
        foreach (var (logical, block) in data.Of(inode, record.Size))
        {
            var page = engine.Open.Pages.Adopt(block.Bytes);
            (page.Block, page.FreshFrom, page.JournalPosition) = (logical, Blocks.Size, 0);
            file.Staged.Add(page);
        }

        file.Room.Set(PageStager.Assess(engine, file));
        engine.Open.Files.BufferStaged(file);
        engine.Open.Files.Close(file, writable: false);
    }
}
