namespace LimeFs.Core.Disk;

/// <summary>
/// One of the two ways in which a layer calls upward; <see cref="Buffers.IInodeWatcher"/> is the other. A call may
/// come on any thread and under any lock, so a listener neither waits nor calls the volume.
/// </summary>
internal interface IVolumeListener
{
    /// <summary>A write to the device has ended.</summary>
    void NoteWritten(long offset, long bytes)
    {
    }

    /// <summary>The disk itself has been flushed, and so is awake.</summary>
    void NoteFlushed()
    {
    }

    /// <summary>The disk has got a segment of the spool.</summary>
    void NoteDestaged()
    {
    }

    /// <summary>Spooling has started, a segment is full, or the spool has failed.</summary>
    void NoteSpoolChanged()
    {
    }

    /// <summary>An epoch is durable. This comes before any sync that waits for it is answered.</summary>
    void NoteCommitted(long epoch, CommitMark mark)
    {
    }

    /// <summary>About so many bytes of a file wait for this epoch, since the one before has left them out.</summary>
    void NoteLeftOut(long inode, long epoch, long bytes)
    {
    }

    /// <summary>The health record has something to store, or a tree block has a copy to mend.</summary>
    void NoteHealthChanged()
    {
    }

    /// <summary>The volume has turned itself read-only. This comes once.</summary>
    void NoteFailed()
    {
    }

    /// <summary>A rule has deleted an inode. This comes under no lock, and with background work twice.</summary>
    void NoteDeleted(long directory, long inode)
    {
    }
}
