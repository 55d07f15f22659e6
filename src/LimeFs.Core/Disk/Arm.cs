namespace LimeFs.Core.Disk;

/// <summary>Why someone wants the disk, the most urgent first.</summary>
internal enum Urgency
{
    Sync,

    /// <summary>Timed commits, checkpoints, and journaled data on its way home.</summary>
    Home,
    Bulk,
    Cleaner,
}

/// <summary>
/// Hands the disk out in turns. Whoever writes or flushes holds one, alone. Bulk readers share a turn, for a slice of time.
/// Paced readers never wait, and hold up what is not yet due. The waiter whose patience runs out first goes next, so
/// nobody starves; and a sync waits for at most one turn that is not a sync's.
/// </summary>
internal sealed class Arm(TimeProvider clock)
{
    // Several times the two seeks that it costs to come and go, and little beside a sync's own time.
    private const int ReadSliceMilliseconds = 50;
    private static readonly int[] PatienceMilliseconds = [0, 100, 200, 1000];

    private readonly object _lock = new();
    private readonly List<Waiter> _waiters = [];

    // All the bulk readers that wait, as one.
    private Waiter? _readers;
    private long _sliceEnd;
    private long _slices;
    private int _pacedReads;
    private int _holder;
    private int _depth;
    private bool _lastWasSync;

    public bool IsHeld => Volatile.Read(ref _holder) == Environment.CurrentManagedThreadId;

    public int WaiterCount => _waiters.Count;

    /// <summary>Waits for a turn. A thread that holds one may take it again.</summary>
    public Turn Take(Urgency urgency)
    {
        lock (_lock)
        {
            if (!IsHeld)
            {
                var waiter = Enqueue(urgency);
                AwaitTurn(waiter, () => false);
                _holder = Environment.CurrentManagedThreadId;
            }

            _depth++;
            return new Turn(this);
        }
    }

    /// <summary>Starts a read if it need not wait. <see cref="EndPacedRead"/> must follow a paced one.</summary>
    public bool TryBeginRead(bool isPaced)
    {
        lock (_lock)
        {
            if (!isPaced && (_holder != 0 || (_waiters.Count > 0 && clock.GetTimestamp() >= _sliceEnd)))
            {
                return false;
            }

            _pacedReads += isPaced ? 1 : 0;
            return true;
        }
    }

    public void EndPacedRead()
    {
        lock (_lock)
        {
            if (--_pacedReads == 0 && _waiters.Count > 0)
            {
                Monitor.PulseAll(_lock);
            }
        }
    }

    /// <summary>Waits for the bulk readers' next slice. The caller must pin no block: a commit waits for pins in its turn.</summary>
    public void AwaitReadSlice()
    {
        lock (_lock)
        {
            long slices = _slices;
            if (AwaitTurn(_readers ??= Enqueue(Urgency.Bulk), () => _slices != slices))
            {
                (_readers, _sliceEnd, _slices) = (null, After(ReadSliceMilliseconds), slices + 1);
                Monitor.PulseAll(_lock);
            }
        }
    }

    private long After(int milliseconds) => clock.GetTimestamp() + (clock.TimestampFrequency * milliseconds / 1000);

    private Waiter Enqueue(Urgency urgency)
    {
        _waiters.Add(new Waiter(urgency, After(PatienceMilliseconds[(int)urgency])));
        return _waiters[^1];
    }

    /// <summary>False if another thread was served for the same waiter.</summary>
    private bool AwaitTurn(Waiter waiter, Func<bool> isServed)
    {
        while (!isServed())
        {
            long now = clock.GetTimestamp();
            long notBefore = _holder != 0 || Next() != waiter ? long.MaxValue : Math.Max(_sliceEnd, _pacedReads > 0 ? waiter.Deadline : 0);
            if (now >= notBefore)
            {
                _waiters.Remove(waiter);
                _lastWasSync = waiter.Urgency == Urgency.Sync;
                return true;
            }

            Monitor.Wait(_lock, notBefore == long.MaxValue ? Timeout.Infinite : 1 + (int)clock.GetElapsedTime(now, notBefore).TotalMilliseconds);
        }

        return false;
    }

    private Waiter? Next() => (_lastWasSync ? null : _waiters.Find(waiter => waiter.Urgency == Urgency.Sync)) ?? _waiters.MinBy(waiter => waiter.Deadline);

    private void Release()
    {
        lock (_lock)
        {
            if (--_depth == 0)
            {
                _holder = 0;
                Monitor.PulseAll(_lock);
            }
        }
    }

    public readonly struct Turn(Arm arm) : IDisposable
    {
        public void Dispose() => arm.Release();
    }

    private sealed class Waiter(Urgency urgency, long deadline)
    {
        public Urgency Urgency => urgency;

        public long Deadline => deadline;
    }
}
