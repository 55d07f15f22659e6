using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Core.Resources;
using LimeFs.Format;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Supervision;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// The threads that serve a mount. One more starts whenever all are busy, so that no request but a large
/// read-ahead queues behind others that wait for the disk. All but the two oldest end when they are idle.
/// </summary>
internal sealed class WorkerPool : IDisposable
{
    public const int MaxWorkers = 128;

    // The two buffers of a worker that has served the largest requests.
    private const int BytesPerWorker = 3 << 20;

    // An extended attribute comes in one request.
    private const int LeastTransferBytes = 128 << 10;

    // How long an open waits for the supervisor to put the kernel's caches right.
    private const int MendingMilliseconds = 1000;

    private static readonly int HeaderBytes = Unsafe.SizeOf<RequestHeader>();

    private readonly int _stopEvent = SystemCalls.Require(LibC.eventfd(0, LibC.O_CLOEXEC), "eventfd");
    private readonly ManualResetEventSlim _stopping = new();
    private readonly Lock _growth = new();
    private readonly int _transferBytes;
    private readonly ParkedRequests _parked = new();
    private readonly SyncServer _syncs;
    private readonly WriteServer _writes;
    private readonly MountState _state;
    private readonly long _mendedBy = Environment.TickCount64 + MendingMilliseconds;
    private volatile Worker[] _workers = [];
    private volatile bool _isUnmounted;
    private int _busyWorkers;
    private long _requestsOfRetired;

    public WorkerPool(FuseSession session, VolumeBridge bridge, MemoryWatch memory, MountState state)
    {
        _state = state;
        (Session, Bridge, Memory, _transferBytes) = (session, bridge, memory, state.Facts.TransferBytes);
        _syncs = new SyncServer(session, bridge, _parked);
        _writes = new WriteServer(this, _parked, memory.Budget);
    }

    public FuseSession Session { get; }

    public VolumeBridge Bridge { get; }

    public MemoryWatch Memory { get; }

    /// <summary>The younger ones give theirs back after each request, which is slower.</summary>
    public long WorkersThatKeepBuffers => Memory.Budget.RequestBytes / BytesPerWorker;

    public FastLane Lane { get; } = new(TimeProvider.System, Environment.ProcessorCount);

    public ReadAheadQueue ReadAhead { get; } = new();

    public bool IsStopping => _stopping.IsSet;

    public bool IsUnmounted => _isUnmounted;

    public WaitHandle Stopping => _stopping.WaitHandle;

    public long Requests => _requestsOfRetired + _workers.Sum(worker => worker.Requests);

    // The size of requests was agreed at the mount, and the limit may have fallen since.
    public int MostWorkers => MaxWorkers / Math.Max(1, _transferBytes / TransferBytesFor(Memory.Budget));

    /// <summary>The largest request. Every worker may hold one while it waits for the disk.</summary>
    public static int TransferBytesFor(MemoryBudget budget) => (int)Math.Clamp(
        1L << BitOperations.Log2((ulong)(2 * budget.RequestBytes / MaxWorkers)),
        LeastTransferBytes,
        FuseSession.MaxTransferBytes);

    public void AddWorker()
    {
        lock (_growth)
        {
            if (!IsStopping && _workers.Length < MostWorkers && Volatile.Read(ref _busyWorkers) >= _workers.Length)
            {
                var worker = new Worker(this, _stopEvent, rank: _workers.Length);
                var others = _workers;
                _workers = [.. others, worker];
                try
                {
                    worker.Start();
                }
                catch (OutOfMemoryException)
                {
                    _workers = others;
                    throw;
                }
            }
        }
    }

    /// <summary>Takes an idle worker out of the pool, unless that would leave none to take a request.</summary>
    public bool TryRetire(Worker worker)
    {
        lock (_growth)
        {
            var all = _workers;
            _workers = [.. all.Where(other => other != worker)];

            // A worker that turns busy counts itself and then reads the list, so one of us sees the other.
            Interlocked.MemoryBarrier();
            bool isSpare = !IsStopping && Volatile.Read(ref _busyWorkers) < _workers.Length;
            _workers = isSpare ? _workers : all;
            _requestsOfRetired += isSpare ? worker.Requests : 0;
            return isSpare;
        }
    }

    public void Serve(in RequestHeader header, ReadOnlySpan<byte> request)
    {
        if (Interlocked.Increment(ref _busyWorkers) >= _workers.Length)
        {
            TryAddWorker();
        }

        if (header.Opcode is Opcode.Open or Opcode.Opendir or Opcode.Create or Opcode.Statfs or Opcode.Ioctl)
        {
            CatchUpWithRestart(header);
        }

        switch (header.Opcode)
        {
            case Opcode.Write:
                _writes.Serve(request);
                break;
            case Opcode.Fsync or Opcode.Fsyncdir or Opcode.Syncfs:
                _syncs.Serve(header, request[HeaderBytes..]);
                break;
            case Opcode.Interrupt when _parked.Interrupt(MemoryMarshal.Read<ulong>(request[HeaderBytes..])):
                break;
            case Opcode.Statx:
                // libfuse knows it only from 3.18, and some builds of that never answer it.
                ServeStatx(header);
                break;
            case Opcode.Destroy:
                // umount(2) returns with this reply, so the volume is closed and unlocked first.
                NoteUnmounted();
                ForOtherWorkers(worker => worker.Join());
                Session.Reply(header, Bridge.Attempt(Bridge.Close));
                break;
            default:
                Session.Process(request);
                break;
        }

        Interlocked.Decrement(ref _busyWorkers);
    }

    /// <summary>
    /// The kernel does not wait for a RELEASE, so the space of a file that was closed and deleted may not be free yet.
    /// Requests leave the kernel in order, so any such RELEASE is with another worker by now.
    /// </summary>
    public void AwaitReleasesOfDeletedFiles() => ForOtherWorkers(worker => worker.AwaitRelease(Bridge.IsDeleted));

    public void NoteUnmounted()
    {
        _isUnmounted = true;
        Bridge.Hurry();
        Stop();
    }

    /// <summary>Takes no more requests, and returns once all that it has taken are answered.</summary>
    public void Drain()
    {
        Stop();
        Array.ForEach(_workers, worker => worker.Join());
        while (!_isUnmounted && !(_parked.IsEmpty && _writes.IsIdle))
        {
            Thread.Sleep(1);
        }
    }

    /// <summary>Tells the workers to take no more requests.</summary>
    public void Stop()
    {
        lock (_growth)
        {
            _stopping.Set();
        }

        Interop.Write(_stopEvent, BitConverter.GetBytes(1L), sizeof(long));
    }

    /// <summary>Stops the workers, and waits for the requests that they have.</summary>
    public void Dispose()
    {
        Stop();
        foreach (var worker in _workers)
        {
            worker.Join();
        }

        _parked.Dispose();
        _writes.Dispose();
        _ = LibC.close(_stopEvent);
        _stopping.Dispose();
    }

    private void CatchUpWithRestart(in RequestHeader header)
    {
        if (header.IsResent)
        {
            Bridge.CloseOpenedBy(header.FirstUnique);
        }

        // So whoever sees the mount work again sees nothing stale. A CREATE has a lock that the supervisor needs.
        while (header.Opcode != Opcode.Create
            && Volatile.Read(ref _state.Facts.AreCachesStale)
            && Environment.TickCount64 < _mendedBy)
        {
            Worker.Current.LeaveLane();
            Thread.Sleep(1);
        }
    }

    private void ServeStatx(in RequestHeader header)
    {
        var (inode, reply) = (header.Inode, default(StatxReply));
        int error = Bridge.Attempt(() => reply = StatConversion.ToStatx(Bridge.Inodes.GetStatus(inode)));
        var result = error == 0 ? MemoryMarshal.AsBytes(new ReadOnlySpan<StatxReply>(in reply)) : default;
        Session.Reply(header, error, result);
    }

    private void TryAddWorker()
    {
        try
        {
            AddWorker();
        }
        catch (Exception shortage) when (shortage is OutOfMemoryException or LimeFsException)
        {
            // The workers there are will get to every request in the end.
        }
    }

    private void ForOtherWorkers(Action<Worker> action)
    {
        foreach (var worker in _workers.Where(worker => worker != Worker.Current))
        {
            action(worker);
        }
    }
}
