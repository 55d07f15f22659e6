using LimeFs.Core.Disk;
using LimeFs.Fuse.Sessions;
using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Mounts;

/// <summary>What a mount hears from its volume.</summary>
/// <param name="session">The connection to the kernel.</param>
/// <param name="failed">Is set once the volume has turned read-only by itself.</param>
/// <param name="state">Is told of commits, for the next daemon.</param>
internal sealed class VolumeEvents(FuseSession session, ManualResetEventSlim failed, MountState state) : IVolumeListener
{
    public void NoteCommitted(long epoch, CommitMark mark)
    {
        state.Facts.LastCommit = mark;
        state.Changes?.NoteCommitted(epoch);
    }

    public void NoteLeftOut(long inode, long epoch, long bytes) =>
        state.Changes?.Note(ChangeKind.Content, inode, epoch, amount: bytes);

    public void NoteFailed() => failed.Set();

    /// <summary>
    /// The kernel is not told of the name: that takes the folder's lock, whose holder may be waiting for this daemon,
    /// and a daemon that is killed then could never end. Instead it forgets the inode's status. Its next use of the
    /// name asks for that, gets ESTALE, and so looks the name up anew.
    /// </summary>
    public void NoteDeleted(long directory, long inode)
    {
        // Until then the kernel has nothing cached, and the handshake has the descriptor to itself.
        if (session.HasShakenHands)
        {
            session.InvalidateStatus(inode);
            session.InvalidateListing(directory);
        }
    }
}
