using LimeFs.Fuse.Monitoring;

namespace LimeFs.Fuse.Handles;

/// <summary>
/// What the handles of one regular file share. The kernel sends its writes and changes of size one at a time, but
/// write-back at any time.
/// </summary>
internal sealed class OpenInode(long number, long sizeBytes, long folder)
{
    private long _lastListedWrite = -1;

    public long Number => number;

    /// <summary>The folder that it was in when it was opened.</summary>
    public long Folder => folder;

    /// <summary>Null until it is opened for writing.</summary>
    public WrittenFile? Written { get; set; }

    /// <summary>This and the two other counts change under the table's lock.</summary>
    public int Handles { get; set; }

    public int Readers { get; set; }

    public int Writers { get; set; }

    /// <summary>Whether a sync of it may be the second half of a write(2), as with O_SYNC.</summary>
    public bool HasSynchronousWrites { get; set; }

    public LiveEdge Edge { get; } = new(sizeBytes);

    /// <summary>For <see cref="Supervision.UncommittedChanges.NoteWrite"/>, under whose lock it changes.</summary>
    public ref long LastListedWrite => ref _lastListedWrite;

    /// <summary>False once it is known to have no set-id bits or capabilities that a write has to remove.</summary>
    public bool MayHavePrivileges { get; set; } = true;
}
