using System.Runtime.CompilerServices;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>One thread that takes the kernel's requests and serves them, and shows others what it does.</summary>
internal sealed class Worker
{
    /// <summary>Values of <see cref="Activity"/>. A positive one is the inode that a RELEASE is closing.</summary>
    private const long Other = 0;
    private const long Receiving = -1;

    // Long enough that a player's next read-ahead finds the pages still there.
    private const int TrimDelayMilliseconds = 10_000;

    // A light load runs on the oldest workers. The rest end after a burst.
    private const int LastingWorkers = 2;

    [ThreadStatic]
    private static Worker? _current;

    private readonly Thread _thread;
    private readonly PassCounter _passes = new();
    private readonly bool _lasts;
    private readonly bool _keepsBuffer;

    // Only the oldest worker has one: when it gets no request, the whole mount rests.
    private readonly HeapTrimmer? _heap;
    private long _activity;

    /// <param name="pool">The workers that it joins.</param>
    /// <param name="stopDescriptor">Becomes readable when they are to stop.</param>
    /// <param name="rank">How many are older. The kernel wakes the oldest idle one.</param>
    public Worker(WorkerPool pool, int stopDescriptor, int rank)
    {
        Pool = pool;
        Buffer = new RequestBuffer(takesHugePage: rank < pool.WorkersThatKeepBuffers);
        (_lasts, _keepsBuffer) = (rank < LastingWorkers, rank < pool.WorkersThatKeepBuffers);
        _heap = rank == 0 ? new HeapTrimmer() : null;
        var waiter = new RequestWaiter(pool.Session.Descriptor, stopDescriptor);
        _thread = new Thread(() => Run(waiter)) { Name = "limefs worker", IsBackground = true };
    }

    /// <summary>The worker that this thread is. Only callbacks may ask.</summary>
    public static Worker Current => _current!;

    public static Worker? OfThisThread => _current;

    public WorkerPool Pool { get; }

    public RequestBuffer Buffer { get; }

    /// <summary>How many requests it has taken, not counting ioctls.</summary>
    public long Requests { get; private set; }

    private long Activity
    {
        get => Volatile.Read(ref _activity);
        set => Volatile.Write(ref _activity, value);
    }

    public void Start() => _thread.Start();

    public void Join() => _thread.Join();

    /// <summary>Whether its request changes nothing, and its caller is being killed.</summary>
    public bool ServesKilledReader() =>
        Buffer.Header.Opcode is Opcode.Lookup or Opcode.Getattr or Opcode.Statx or Opcode.Readlink or Opcode.Open
            or Opcode.Read or Opcode.Lseek or Opcode.Getxattr or Opcode.Listxattr or Opcode.Readdir
            or Opcode.Readdirplus
        && Caller.Of(Buffer.Header).PendingSignal() == SignalEffect.Kills;

    /// <summary>To be called by its own thread before it waits for something that takes another request.</summary>
    public void LeaveLane() => Pool.Lane.Leave(_passes);

    /// <summary>Waits for the request that it has now, if that is the RELEASE of an inode that matters.</summary>
    public void AwaitRelease(Func<long, bool> matters)
    {
        var pass = _passes.Count;
        var spinner = default(SpinWait);
        while (Activity is var activity
            && (activity == Receiving || (activity > 0 && matters(activity)))
            && _passes.Count == pass)
        {
            spinner.SpinOnce();
        }
    }

    private void Run(RequestWaiter waiter)
    {
        _current = this;
        using (waiter)
        using (Buffer)
        {
            while (!Pool.IsStopping && TryWork(waiter))
            {
                if (Buffer.IsInflated && !_keepsBuffer)
                {
                    Buffer.Trim();
                }
            }
        }
    }

    /// <summary>False if the worker is no longer needed.</summary>
    private bool TryWork(RequestWaiter waiter)
    {
        if (waiter.Wait(!_lasts || _heap?.IsDue == true ? TrimDelayMilliseconds : Timeout.Infinite))
        {
            Pool.Lane.StandBy();
            TakeRequests();
            return true;
        }

        _heap?.Trim();
        return _lasts || !Pool.TryRetire(this);
    }

    private void TakeRequests()
    {
        while (!Pool.IsStopping)
        {
            var hasServed = TakeRequest();
            if (!Pool.Lane.IsHeldBy(_passes))
            {
                return;
            }

            if (!hasServed)
            {
                Pool.Lane.NoteNothingWaiting(_passes);
            }
        }
    }

    private bool TakeRequest()
    {
        // Set before the read, so that no request is ever out of the kernel's queue and not yet to be seen here.
        Activity = Receiving;
        var length = (int)Interop.Read(Pool.Session.Descriptor, Buffer.Request, RequestBuffer.CapacityBytes);
        if (length > 0)
        {
            ref readonly var header = ref Buffer.Header;
            Activity = header.Opcode == Opcode.Release ? header.Inode : Other;
            Requests += header.Opcode == Opcode.Ioctl ? 0 : 1;
            Buffer.NoteReceived(length);
            Pool.Lane.NoteReceived(_passes, header);
            Pool.Memory.NoteActivity();
            Serve(length);
            Pool.Lane.NoteServed();
        }
        else if (SystemCalls.LastError is var error
            && error != LibC.EAGAIN && error != LibC.EINTR && error != LibC.ENOENT)
        {
            // ENODEV: the volume was unmounted, or the connection aborted.
            Pool.NoteUnmounted();
        }

        Activity = Other;
        _passes.Advance();
        return length > 0;
    }

    private void Serve(int length)
    {
        if (!ReadAheadQueue.IsFor(Buffer.Read))
        {
            Pool.Serve(Buffer.Header, Buffer.Request[..length]);
        }
        else if (Pool.ReadAhead.TryStart(Buffer.Read))
        {
            do
            {
                Pool.Serve(Buffer.Header, Buffer.Request[..Unsafe.SizeOf<TransferRequest>()]);
            }
            while (Pool.ReadAhead.TryContinue(out Buffer.Read));
        }
    }
}
