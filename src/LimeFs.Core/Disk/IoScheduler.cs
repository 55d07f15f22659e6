using LimeFs.Core.Threading;

namespace LimeFs.Core.Disk;

/// <summary>Why someone wants the disk, the most urgent first.</summary>
internal enum IoPriority
{
    Sync,

    /// <summary>Timed commits, checkpoints, and the write-back of journaled data.</summary>
    WriteBack,
    Bulk,
    Cleaner,
}

/// <summary>
/// Hands the disk out in I/O slots. Whoever writes or flushes holds one, alone. Bulk readers share a slice of time.
/// Paced readers never wait, and hold up what is not yet due. The waiter whose patience runs out first goes next, so
/// nobody starves; and a sync waits for at most one I/O slot that is not a sync's.
/// </summary>
internal sealed class IoScheduler(IPlatform platform)
{
    // Several times the two seeks that it costs to come and go, and little beside a sync's own time.
    private const int ReadSliceMilliseconds = 50;
    private static readonly int[] PatienceMilliseconds = [0, 100, 200, 1000];

    private readonly IMonitor _monitor = platform.NewMonitor();
    private readonly TimeProvider _clock = platform.Clock;
    private readonly List<Waiter> _waiters = [];

    // All the bulk readers that wait, as one.
    private Waiter? _readers;
    private long _sliceEnd;
    private long _slices;
    private int _pacedReads;
    private int _holder;
    private int _depth;
    private bool _lastWasSync;

    public bool IsHeld => Volatile.Read(ref _holder) == platform.CurrentThreadId;

    public int WaiterCount => _waiters.Count;

    /// <summary>Waits for an I/O slot. A thread that holds one may take it again.</summary>
    public Slot Take(IoPriority priority)
    {
        using (_monitor.Hold())
        {
            if (!IsHeld)
            {
                var waiter = Enqueue(priority);
                AwaitSlot(waiter, () => false);
                _holder = platform.CurrentThreadId;
            }

            _depth++;
            return new Slot(this);
        }
    }

    /// <summary>Starts a read if it need not wait. <see cref="EndPacedRead"/> must follow a paced one.</summary>
    public bool TryBeginRead(bool isPaced)
    {
        using (_monitor.Hold())
        {
            if (!isPaced && (_holder != 0 || (_waiters.Count > 0 && _clock.GetTimestamp() >= _sliceEnd)))
            {
                return false;
            }

            _pacedReads += isPaced ? 1 : 0;
            return true;
        }
    }

    public void EndPacedRead()
    {
        using (_monitor.Hold())
        {
            Invariant.Assert(_pacedReads > 0);
            if (--_pacedReads == 0 && _waiters.Count > 0)
            {
                _monitor.PulseAll();
            }
        }
    }

    /// <summary>Waits for the bulk readers' next slice. The caller must pin no block: commits wait for pins.</summary>
    public void AwaitReadSlice()
    {
        using (_monitor.Hold())
        {
            long slices = _slices;
            if (AwaitSlot(_readers ??= Enqueue(IoPriority.Bulk), () => _slices != slices))
            {
                (_readers, _sliceEnd, _slices) = (null, After(ReadSliceMilliseconds), slices + 1);
                _monitor.PulseAll();
            }
        }
    }

    private long After(int milliseconds) => _clock.GetTimestamp() + (_clock.TimestampFrequency * milliseconds / 1000);

    // The timestamps may be finer than a tick, and a wait of no length would spin.
    private TimeSpan TimeUntil(long timestamp, long now) => _clock.GetElapsedTime(now, timestamp) + new TimeSpan(1);

    private Waiter Enqueue(IoPriority priority)
    {
        _waiters.Add(new Waiter(priority, After(PatienceMilliseconds[(int)priority])));
        return _waiters[^1];
    }

    /// <summary>False if another thread was served for the same waiter.</summary>
    private bool AwaitSlot(Waiter waiter, Func<bool> isServed)
    {
        while (!isServed())
        {
            long now = _clock.GetTimestamp();
            bool isNext = _holder == 0 && Next() == waiter;
            long notBefore = isNext ? Math.Max(_sliceEnd, _pacedReads > 0 ? waiter.Deadline : 0) : long.MaxValue;
            if (now >= notBefore)
            {
                _waiters.Remove(waiter);
                _lastWasSync = waiter.Priority == IoPriority.Sync;
                return true;
            }

            _monitor.Wait(notBefore == long.MaxValue ? Timeout.InfiniteTimeSpan : TimeUntil(notBefore, now));
        }

        return false;
    }

    private Waiter? Next()
    {
        var sync = _lastWasSync ? null : _waiters.Find(waiter => waiter.Priority == IoPriority.Sync);
        return sync ?? _waiters.MinBy(waiter => waiter.Deadline);
    }

    private void Release()
    {
        using (_monitor.Hold())
        {
            Invariant.Assert(IsHeld && _depth > 0);
            if (--_depth == 0)
            {
                _holder = 0;
                _monitor.PulseAll();
            }
        }
    }

    public readonly struct Slot(IoScheduler scheduler) : IDisposable
    {
        public void Dispose() => scheduler.Release();
    }

    private sealed class Waiter(IoPriority priority, long deadline)
    {
        public IoPriority Priority => priority;

        public long Deadline => deadline;
    }
}
