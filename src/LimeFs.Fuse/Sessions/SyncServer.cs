using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>Serves the three kinds of sync. One worker makes the commits and answers the others, parked.</summary>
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

        // The commit goes on, so nothing is lost.
        public override void GiveWay() => server.Answer(this, LibC.EINTR);
    }
}
