using System.Diagnostics;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Sessions;

/// <summary>A request that waits, and holds no thread.</summary>
internal abstract class ParkedRequest(RequestHeader header)
{
    public RequestHeader Header => header;

    public Caller Caller => Caller.Of(header);

    public long Timestamp { get; } = Stopwatch.GetTimestamp();

    /// <summary>Ends the wait for a signal's sake, if that harms nothing. It must not wait itself.</summary>
    public abstract bool TryGiveWay(SignalEffect effect);
}

/// <summary>The parked requests, and the signals that their callers get. Whoever takes one answers it.</summary>
internal sealed class ParkedRequests : IDisposable
{
    // The kernel reports every signal, a timer's too, and few programs expect EINTR from a disk. So for one that is
    // handled, a wait that ends soon by itself is left alone.
    private static readonly TimeSpan LeastWait = TimeSpan.FromSeconds(1);

    // The kernel reports only a request's first signal, and not the one that kills after it.
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(500);

    // Each worker may have read a request that it has yet to park.
    private const int MostEarlyInterrupts = WorkerPool.MaxWorkers;

    private readonly Lock _lock = new();
    private readonly Dictionary<ulong, ParkedRequest> _requests = [];
    private readonly Queue<ulong> _earlyInterrupts = [];
    private readonly WorkQueue _signals = new("limefs signal", mostThreads: 1);

    public bool IsEmpty
    {
        get
        {
            lock (_lock)
            {
                return _requests.Count == 0;
            }
        }
    }

    public void Add(ParkedRequest request)
    {
        lock (_lock)
        {
            if (_earlyInterrupts.Contains(request.Header.Unique))
            {
                _signals.Post(() => Look(request));
            }

            // Last, so that it is not parked if this throws.
            _requests.Add(request.Header.Unique, request);
        }
    }

    /// <summary>False if another has taken it.</summary>
    public bool TryTake(ParkedRequest request)
    {
        lock (_lock)
        {
            return _requests.Remove(request.Header.Unique);
        }
    }

    /// <summary>Returns whether the request is parked. If it comes to be, it counts as interrupted then.</summary>
    public bool Interrupt(ulong unique)
    {
        lock (_lock)
        {
            if (_requests.TryGetValue(unique, out var request))
            {
                _signals.Post(() => Look(request));
                return true;
            }

            if (_earlyInterrupts.Count == MostEarlyInterrupts)
            {
                _earlyInterrupts.Dequeue();
            }

            _earlyInterrupts.Enqueue(unique);
            return false;
        }
    }

    /// <summary>Calls <paramref name="look"/> in a moment, unless the request has been answered by then.</summary>
    public void LookSoon(ParkedRequest request, Action look) => _signals.Post(
        () =>
        {
            if (IsParked(request))
            {
                look();
            }
        },
        LookInterval);

    /// <summary>What is left gets no answer: the end of the connection fails it.</summary>
    public void Dispose() => _signals.Dispose();

    private bool IsParked(ParkedRequest request)
    {
        lock (_lock)
        {
            return _requests.ContainsKey(request.Header.Unique);
        }
    }

    private void Look(ParkedRequest request)
    {
        if (!IsParked(request))
        {
            return;
        }

        var effect = request.Caller.PendingSignal();
        bool isDue = effect == SignalEffect.Kills
            || (effect == SignalEffect.IsHandled && Stopwatch.GetElapsedTime(request.Timestamp) >= LeastWait);
        if (!isDue || !request.TryGiveWay(effect))
        {
            _signals.Post(() => Look(request), LookInterval);
        }
    }
}
