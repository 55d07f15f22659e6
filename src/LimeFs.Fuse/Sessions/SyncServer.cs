using System.Runtime.InteropServices;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>Serves the three kinds of sync. Each is parked, and answered by whoever commits.</summary>
internal sealed class SyncServer(FuseSession session, VolumeBridge bridge, ParkedRequests parked)
{
    /// <param name="header">The request.</param>
    /// <param name="body">What follows. That of an FSYNC starts with the handle.</param>
    public void Serve(in RequestHeader header, ReadOnlySpan<byte> body)
    {
        var sync = new ParkedSync(this, header);
        try
        {
            parked.Add(sync);
            if (header.Opcode == Opcode.Syncfs)
            {
                FailIfDiskGoes(sync);
                bridge.ParkSync(sync.End);
            }
            else
            {
                if (header.Opcode == Opcode.Fsync)
                {
                    bridge.Files.RequireUnbroken(MemoryMarshal.Read<nint>(body));
                }

                bridge.Files.ParkSync(header.Inode, sync.End);
            }
        }
        catch (Exception failure)
        {
            // An answer to a request that has had one is ignored.
            parked.TryTake(sync);
            session.Reply(header, bridge.ToErrno(failure));
        }
    }

    // The kernel syncs the filesystem of a disk that it removes, and finds no new disk until that has returned.
    private void FailIfDiskGoes(ParkedSync sync) => parked.LookSoon(sync, () =>
    {
        if (bridge.IsDiskAway && sync.Caller.MayBeRemovingDisk())
        {
            Answer(sync, LibC.EIO);
        }
        else
        {
            FailIfDiskGoes(sync);
        }
    });

    // The kernel does not say through which handle a SYNCFS has come.
    private void End(ParkedSync sync, Exception? failure) => Answer(
        sync,
        failure is not null ? bridge.ToErrno(failure)
        : sync.Header.Opcode == Opcode.Syncfs && bridge.Files.HasBrokenHandles ? LibC.EIO
        : 0);

    // The commit goes on, so nothing is lost. But a write(2) that fails with EINTR is repeated, and would append twice.
    private bool TryGiveWay(ParkedSync sync, SignalEffect effect)
    {
        bool givesWay = effect == SignalEffect.Kills
            || (bridge.Files.IsDiskBehind && !bridge.Files.HasSynchronousWrites(sync.Header.Inode));
        if (givesWay)
        {
            Answer(sync, LibC.EINTR);
        }

        return givesWay;
    }

    private void Answer(ParkedSync sync, int error)
    {
        if (parked.TryTake(sync))
        {
            session.Reply(sync.Header, error);
        }
    }

    private sealed class ParkedSync(SyncServer server, RequestHeader header) : ParkedRequest(header)
    {
        public void End(Exception? failure) => server.End(this, failure);

        public override bool TryGiveWay(SignalEffect effect) => server.TryGiveWay(this, effect);
    }
}
