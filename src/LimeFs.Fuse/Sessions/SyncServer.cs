using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>Serves the three kinds of sync. Each is parked, and answered by whoever commits.</summary>
internal sealed class SyncServer(FuseSession session, VolumeBridge bridge, ParkedRequests parked)
{
    public void Serve(in RequestHeader header)
    {
        var sync = new ParkedSync(this, header);
        try
        {
            parked.Add(sync);
            if (header.Opcode == Opcode.Syncfs)
            {
                bridge.ParkSync(sync.End);
            }
            else
            {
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

    private void End(ParkedSync sync, Exception? failure) =>
        Answer(sync, failure is null ? 0 : bridge.ToErrno(failure));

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
