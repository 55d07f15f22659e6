using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>Every call that goes from a lower layer to a higher one passes here.</summary>
/// <param name="engine">Has the higher layers, once it has been built.</param>
/// <param name="outside">Whoever has opened the volume.</param>
internal sealed class Upcalls(Engine engine, IVolumeListener? outside) : IVolumeListener, IInodeWatcher
{
    public bool IsWatching => Rules is not null || !Ledger.Record.Files.IsEmpty;

    private IInodeWatcher? Rules => engine.Rules.Watcher is { IsWatching: true } watcher ? watcher : null;

    private DamageLedger Ledger => engine.Health.Ledger;

    public void NoteWritten(long offset, long bytes) => engine.Playback?.Invalidate(offset, bytes);

    public void NoteFlushed() => engine.Playback?.Refill();

    public void NoteDestaged()
    {
        engine.Playback?.Refill();
        engine.Spools.NoteDestaged();
    }

    // Loading the free space may meet a damaged spool before there is a keeper.
    public void NoteSpoolChanged() => engine.Spools?.Wake();

    // Loading the free space may meet a bad copy before there is a keeper, which looks for work when it starts.
    public void NoteHealthChanged() => engine.Keeper?.Wake();

    public void NoteCommitted(long epoch, CommitMark mark)
    {
        if (engine.Drive.Spooling.IsSpooling)
        {
            engine.Link?.NoteServed();
        }

        outside?.NoteCommitted(epoch, mark);
    }

    public void NoteLeftOut(long inode, long epoch, long bytes) => outside?.NoteLeftOut(inode, epoch, bytes);

    public void NoteFailed() => outside?.NoteFailed();

    public void NoteDeleted(long directory, long inode) => outside?.NoteDeleted(directory, inode);

    public void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after)
    {
        Rules?.NoteRecord(inode, before, after);

        // A damaged file that is deleted is damage no more.
        if (after.Links == 0 && Ledger.Record.Files.ContainsKey(inode))
        {
            Ledger.Update(record => record with { Files = record.Files.Remove(inode) });
        }
    }

    public void NoteNamed(NameSlot name, long position, long inode, in InodeRecord record) =>
        Rules?.NoteNamed(name, position, inode, record);

    public void NoteUnnamed(long directory, long position) => Rules?.NoteUnnamed(directory, position);

    public void NoteClosed(long inode) => Rules?.NoteClosed(inode);

    public void NoteChange() => Rules?.NoteChange();
}
