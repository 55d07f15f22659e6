using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Core.Resources;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// Serves WRITE. One that is held back is copied and parked, and so is one that would take more than half of the
/// workers: a write may wait for a commit or a read too. Only when the copies have used up their memory does a write
/// keep its worker.
/// </summary>
internal sealed class WriteServer(WorkerPool workers, ParkedRequests parked, MemoryBudget memory) : IDisposable
{
    // A few fast writers are let go after each batch, which comes sooner than copying their data pays.
    private const int MostPatientWriters = 8;
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(100);

    private readonly WorkQueue _resumed = new("limefs resume", mostThreads: 16);
    private int _busyWorkers;
    private long _parkedBytes;

    private FileBridge Files => workers.Bridge.Files;

    public void Serve(ReadOnlySpan<byte> message)
    {
        var request = MemoryMarshal.Read<TransferRequest>(message);
        var data = message.Slice(Unsafe.SizeOf<TransferRequest>(), request.Transfer.LengthBytes);
        var edge = HandleTable.Get(request.Transfer.Handle).Inode.Edge;
        int busyWorkers = Interlocked.Increment(ref _busyWorkers);
        edge.BeginWrite();
        try
        {
            if (busyWorkers > workers.MostWorkers / 2 && TryPark(request, data, edge) is { } queued)
            {
                _resumed.Post(queued.Admit);
            }
            else if (AwaitOrPark(request, data, edge, busyWorkers <= MostPatientWriters ? Patience : TimeSpan.Zero))
            {
                Write(request, data);
            }
        }
        catch (Exception failure)
        {
            workers.Session.Reply(request.Header, workers.Bridge.ToErrno(failure));
        }
        finally
        {
            edge.EndWrite();
            Interlocked.Decrement(ref _busyWorkers);
        }
    }

    public void Dispose() => _resumed.Dispose();

    // Not from malloc, which would keep what each thread has freed: several times what is ever parked at once.
    private static MappedBuffer? TryMap(int bytes)
    {
        try
        {
            return new MappedBuffer(bytes);
        }
        catch (LimeFsException)
        {
            return null;
        }
    }

    /// <summary>Returns whether the write is to be made now.</summary>
    private bool AwaitOrPark(in TransferRequest request, ReadOnlySpan<byte> data, LiveEdge edge, TimeSpan patience)
    {
        if (Files.HoldBack(request.Header.Inode, request.Transfer) is not { } held || held.Wait(patience))
        {
            return true;
        }

        var write = TryPark(request, data, edge);
        write?.Await(held);
        return write is null && held.Wait(TimeSpan.MaxValue);
    }

    private ParkedWrite? TryPark(in TransferRequest request, ReadOnlySpan<byte> data, LiveEdge edge)
    {
        bool fitsBudget = Interlocked.Add(ref _parkedBytes, data.Length) <= 2 * memory.RequestBytes;
        if (!fitsBudget || TryMap(data.Length) is not { } copy)
        {
            Interlocked.Add(ref _parkedBytes, -data.Length);
            return null;
        }

        var write = new ParkedWrite(this, request, copy, edge);
        data.CopyTo(write.Data.GetSpan());
        edge.BeginWrite();
        parked.Add(write);
        return write;
    }

    private void Write(in TransferRequest request, ReadOnlySpan<byte> data)
    {
        var caller = new Caller(request.Header.Uid, request.Header.Gid, request.Header.ProcessId, Umask: 0);
        int written;
        try
        {
            written = Files.Write(request.Transfer, data, caller);
        }
        catch (FileSystemException full) when (full.Error == Errno.NoSpace)
        {
            workers.AwaitReleasesOfDeletedFiles();
            written = Files.Write(request.Transfer, data, caller);
        }

        // struct fuse_write_out
        workers.Session.Reply(request.Header, error: 0, MemoryMarshal.AsBytes([written, 0]));
    }

    /// <summary>Makes a parked write, or with an error refuses it, unless another thread has done either.</summary>
    private void End(ParkedWrite write, int error = 0)
    {
        if (!parked.TryTake(write))
        {
            return;
        }

        error = error != 0 ? error : workers.Bridge.Attempt(() => Write(write.Request, write.Data.GetSpan()));
        if (error != 0)
        {
            workers.Session.Reply(write.Header, error);
        }

        write.Edge.EndWrite();
        write.Data.Dispose();
        Interlocked.Add(ref _parkedBytes, -write.Request.Transfer.LengthBytes);
    }

    private sealed class ParkedWrite(WriteServer server, TransferRequest request, MappedBuffer data, LiveEdge edge)
        : ParkedRequest(request.Header)
    {
        private volatile WriterThrottle.HeldWrite? _held;

        public TransferRequest Request => request;

        public MappedBuffer Data => data;

        public LiveEdge Edge => edge;

        /// <summary>For one that was parked before it had been held back or let go.</summary>
        public void Admit()
        {
            try
            {
                if (server.Files.HoldBack(Header.Inode, request.Transfer) is { } held)
                {
                    Await(held);
                    return;
                }
            }
            catch (OutOfMemoryException)
            {
                // The write meets that too, and reports it.
            }

            server.End(this);
        }

        public void Await(WriterThrottle.HeldWrite held) => (_held = held).Park(Resume);

        // A program that does not expect EINTR would drop the data, so the write goes first if it can.
        public override void GiveWay()
        {
            _held?.Cancel();
            if (server.Files.IsBufferOverfull || server._resumed.IsSaturated)
            {
                server.End(this, LibC.EINTR);
            }
            else
            {
                Resume();
            }
        }

        private void Resume() => server._resumed.Post(() => server.End(this));
    }
}
