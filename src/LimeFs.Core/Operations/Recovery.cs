using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Operations;

/// <summary>Brings a volume to its last commit. It is the same after a crash and after a clean unmount.</summary>
internal static class Recovery
{
    /// <summary>Loads the index and replays the journal. It writes nothing.</summary>
    public static void Replay(Engine engine)
    {
        var journal = JournalContents.Read(engine.Drive, engine.Scheduler.Committer.Superblock);
        if (journal.Damage is { } damage)
        {
            throw new VolumeDamagedException(damage);
        }

        var readAhead = new MetadataReadAhead(engine.Gate, engine.Catalog.Cache);
        readAhead.ReadIndex(engine.Catalog.Store.Tree);
        readAhead.ReadIndex(engine.Catalog.Owners.Tree);

        // Nobody else can see the volume yet, so this needs no gate, and its errors reach the caller as they are.
        JournalReplay.Apply(journal.Records, engine.Catalog.Store, engine.Catalog.Pool);
        engine.Open.Orphans.Load();
        if (!engine.Open.Inodes.TryGet(InodeRecord.RootNumber, out var root) || root.Type != FileType.Directory)
        {
            throw new VolumeDamagedException("its root directory is missing");
        }

        engine.Catalog.Cache.EndOperation();
    }

    /// <summary>Makes what was recovered safe to build on.</summary>
    public static void PrepareToWrite(Engine engine, SuperblockSet superblocks)
    {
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
}
