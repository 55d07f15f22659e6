using LimeFs.Fuse.Monitoring;

namespace LimeFs.Fuse.Handles;

/// <summary>What the handles of one regular file share. The kernel sends its writes and changes of size one at a time, but write-back at any time.</summary>
internal sealed class OpenInode(long number, long sizeBytes, long folder)
{
    private long _sizeBytes = sizeBytes;
    private int _version;

    public long Number => number;

    /// <summary>The folder that it was in when it was opened.</summary>
    public long Folder => folder;

    /// <summary>Null until it is opened for writing.</summary>
    public WrittenFile? Written { get; set; }

    /// <summary>This and the two other counts change under the table's lock.</summary>
    public int Handles { get; set; }

    public int CachedHandles { get; set; }

    public int DirectWriters { get; set; }

    /// <summary>The size as of the last write or change that is complete.</summary>
    public long SizeBytes => Volatile.Read(ref _sizeBytes);

    /// <summary>Changes when bytes that the file already had change.</summary>
    public int Version => Volatile.Read(ref _version);

    /// <summary>Held while <see cref="Unseen"/> is used, and over each write that depends on it.</summary>
    public Lock WriteOrder { get; } = new();

    /// <summary>Null while it has no direct writer.</summary>
    public UnseenWrites? Unseen { get; set; }

    /// <summary>False once it is known to have no set-id bits or capabilities that a write would have to remove.</summary>
    public bool MayHavePrivileges { get; set; } = true;

    public void NoteWritten(long offset, int lengthBytes)
    {
        Written?.NoteWritten(lengthBytes);
        if (offset < SizeBytes)
        {
            Interlocked.Increment(ref _version);
        }

        if (offset + lengthBytes > SizeBytes)
        {
            Volatile.Write(ref _sizeBytes, offset + lengthBytes);
        }
    }

    public void NoteReshaped(long newSizeBytes)
    {
        Interlocked.Increment(ref _version);
        Volatile.Write(ref _sizeBytes, newSizeBytes);
    }
}
