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
    public bool IsWatching => Watcher.IsWatching;

    private IInodeWatcher Watcher => engine.Rules.Watcher;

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

    public void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after) =>
        Watcher.NoteRecord(inode, before, after);

    public void NoteNamed(NameSlot name, long position, long inode, in InodeRecord record) =>
        Watcher.NoteNamed(name, position, inode, record);

    public void NoteUnnamed(long directory, long position) => Watcher.NoteUnnamed(directory, position);

    public void NoteClosed(long inode) => Watcher.NoteClosed(inode);

    public void NoteChange() => Watcher.NoteChange();
}
