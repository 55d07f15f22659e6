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
        if (Files.TryGetEdge(request.Transfer.Handle) is not { } edge)
        {
            workers.Session.Reply(request.Header, LibC.EIO);
            return;
        }

        int busyWorkers = Interlocked.Increment(ref _busyWorkers);
        ParkedWrite? write = null;
        edge.BeginWrite();
        try
        {
            if (busyWorkers > workers.MostWorkers / 2 && (write = TryPark(request, data, edge)) is not null)
            {
                _resumed.Post(write.Admit);
                return;
            }

            var patience = busyWorkers <= MostPatientWriters ? Patience : TimeSpan.Zero;
            if (Files.HoldBack(request.Header.Inode, request.Transfer) is { } held && !held.TryWait(patience))
            {
                if ((write = TryPark(request, data, edge)) is not null)
                {
                    write.Await(held);
                    return;
                }

                held.Wait();
            }

            Write(request, data);
        }
        catch (Exception failure) when (write is not null)
        {
            // Answered and still parked, it would run later, through a handle that may be another file's by then.
            Refuse(write, failure);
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

    /// <summary>Whether no parked write is waiting, or being made.</summary>
    public bool IsIdle => Interlocked.Read(ref _parkedBytes) == 0;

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
        parked.Add(write);
        edge.BeginWrite();
        return write;
    }

    private void Write(in TransferRequest request, ReadOnlySpan<byte> data)
    {
        var caller = Caller.Of(request.Header);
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

    private void Refuse(ParkedWrite write, Exception failure) => End(write, workers.Bridge.ToErrno(failure));

    /// <summary>Makes a parked write, or with an error refuses it, unless another thread has done either.</summary>
    private void End(ParkedWrite write, int error = 0)
    {
        if (!parked.TryTake(write))
        {
            return;
        }

        try
        {
            if (error == 0)
            {
                Write(write.Request, write.Data.GetSpan());
            }
            else
            {
                workers.Session.Reply(write.Header, error);
            }
        }
        catch (Exception failure)
        {
            workers.Session.Reply(write.Header, workers.Bridge.ToErrno(failure));
        }
        finally
        {
            write.Edge.EndWrite();
            write.Data.Dispose();
            Interlocked.Add(ref _parkedBytes, -write.Request.Transfer.LengthBytes);
        }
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
                }
                else
                {
                    server.End(this);
                }
            }
            catch (Exception failure)
            {
                server.Refuse(this, failure);
            }
        }

        public void Await(WriterThrottle.HeldWrite held) => (_held = held).Park(Resume);

        // A program that does not expect EINTR would drop the data, so the write goes first if it can.
        public override bool TryGiveWay(SignalEffect effect)
        {
            bool mayGo = effect != SignalEffect.Kills && !server.Files.IsBufferOverfull && !server._resumed.IsSaturated;
            if (!mayGo && effect != SignalEffect.Kills && !server.Files.IsDiskBehind)
            {
                return false;
            }

            _held?.Cancel();
            if (mayGo)
            {
                Resume();
            }
            else
            {
                server.End(this, LibC.EINTR);
            }

            return true;
        }

        private void Resume() => server._resumed.Post(() => server.End(this));
    }
}
