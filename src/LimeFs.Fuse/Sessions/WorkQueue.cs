using System.Diagnostics;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// Runs work, at once or after a delay, on threads that start as they are needed and end when they are idle.
/// The runtime's pool would add a thread only every half second while its own are blocked, and keep two for good.
/// </summary>
internal sealed class WorkQueue(string name, int mostThreads) : IDisposable
{
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);

    private readonly object _lock = new();
    private readonly PriorityQueue<Action, TimeSpan> _work = new();
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private int _threads;
    private int _busyThreads;
    private bool _isDisposed;

    /// <summary>Whether new work would have to wait for other work to end.</summary>
    public bool IsSaturated => Volatile.Read(ref _busyThreads) == mostThreads;

    /// <summary>The work must throw nothing.</summary>
    public void Post(Action work, TimeSpan delay = default)
    {
        lock (_lock)
        {
            _work.Enqueue(work, _clock.Elapsed + delay);
            FindThread();
        }
    }

    /// <summary>Waits for the work that is running, and drops the rest.</summary>
    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            Monitor.PulseAll(_lock);
            while (_threads > 0)
            {
                Monitor.Wait(_lock);
            }
        }
    }

    private void FindThread()
    {
        if (_threads > _busyThreads)
        {
            Monitor.Pulse(_lock);
        }
        else if (_threads < mostThreads && !_isDisposed)
        {
            try
            {
                new Thread(Run) { Name = name, IsBackground = true }.Start();
                _threads++;
            }
            catch (OutOfMemoryException)
            {
                // A thread that is busy, or the one for the next work, will get to it.
            }
        }
    }

    private void Run()
    {
        for (var work = Take(wasBusy: false); work is not null; work = Take(wasBusy: true))
        {
            work();
        }
    }

    /// <summary>Null if the thread is to end.</summary>
    private Action? Take(bool wasBusy)
    {
        lock (_lock)
        {
            _busyThreads -= wasBusy ? 1 : 0;
            for (var end = _clock.Elapsed + Linger; !_isDisposed;)
            {
                bool hasWork = _work.TryPeek(out _, out var due);
                var left = (hasWork ? due : end) - _clock.Elapsed;
                if (left > TimeSpan.Zero)
                {
                    Monitor.Wait(_lock, (int)Math.Ceiling(left.TotalMilliseconds));
                }
                else if (hasWork)
                {
                    return Start(_work.Dequeue());
                }
                else
                {
                    break;
                }
            }

            _threads--;
            Monitor.PulseAll(_lock);
            return null;
        }
    }

    private Action Start(Action work)
    {
        _busyThreads++;
        if (_work.Count > 0)
        {
            FindThread();
        }

        return work;
    }
}
