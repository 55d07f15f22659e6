using System.Diagnostics;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Sessions;

/// <summary>A request that waits, and holds no thread.</summary>
internal abstract class ParkedRequest(RequestHeader header)
{
    public RequestHeader Header => header;

    public long Timestamp { get; } = Stopwatch.GetTimestamp();

    /// <summary>Its caller has had a signal, and has waited long enough. It must not wait itself.</summary>
    public abstract void GiveWay();
}

/// <summary>The parked requests, and the signals that their callers get. Whoever takes one answers it.</summary>
internal sealed class ParkedRequests : IDisposable
{
    // The kernel reports every signal, a timer's too, and few programs expect EINTR from a disk. So a wait that ends
    // soon by itself is left alone.
    private static readonly TimeSpan LeastWait = TimeSpan.FromSeconds(1);

    // Each worker may have read a request that it has yet to park.
    private const int MostEarlyInterrupts = WorkerPool.MaxWorkers;

    private readonly Lock _lock = new();
    private readonly Dictionary<ulong, ParkedRequest> _requests = [];
    private readonly Queue<ulong> _earlyInterrupts = [];
    private readonly WorkQueue _signals = new("limefs signal", mostThreads: 1);

    public void Add(ParkedRequest request)
    {
        lock (_lock)
        {
            _requests.Add(request.Header.Unique, request);
            if (_earlyInterrupts.Contains(request.Header.Unique))
            {
                GiveWayInTime(request);
            }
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
                GiveWayInTime(request);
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

    /// <summary>What is left gets no answer: the end of the connection fails it.</summary>
    public void Dispose() => _signals.Dispose();

    private void GiveWayInTime(ParkedRequest request) =>
        _signals.Post(request.GiveWay, LeastWait - Stopwatch.GetElapsedTime(request.Timestamp));
}
