using LimeFs.Format.Text;

namespace LimeFs.Fuse.Monitoring;

/// <summary>
/// Which inodes were last seen under a sidecar's name, since a request to open a file does not name it. It takes no
/// lock and has a fixed size: what it has forgotten passes for footage until the kernel names it again.
/// </summary>
internal sealed class SidecarMemory
{
    private const int Slots = 4096;

    private readonly long[] _named = new long[Slots];

    // Apart, so that a walk over a million thumbnails does not push out the few that are rewritten.
    private readonly long[] _written = new long[Slots];

    public void NoteName(long inode, ReadOnlySpan<byte> name)
    {
        // NFS looks up any file as ".".
        if (name is [(byte)'.'])
        {
            return;
        }

        if (Footage.IsSidecar(name))
        {
            Volatile.Write(ref _named[inode % Slots], inode);
        }
        else if (Holds(inode))
        {
            Interlocked.CompareExchange(ref _named[inode % Slots], 0, inode);
            Interlocked.CompareExchange(ref _written[inode % Slots], 0, inode);
        }
    }

    /// <summary>For a file that is opened for writing. Returns whether it is a sidecar.</summary>
    public bool NoteOpened(long inode)
    {
        bool isSidecar = Holds(inode);
        if (isSidecar)
        {
            Volatile.Write(ref _written[inode % Slots], inode);
        }

        return isSidecar;
    }

    public bool Holds(long inode) =>
        Volatile.Read(ref _named[inode % Slots]) == inode || Volatile.Read(ref _written[inode % Slots]) == inode;
}
