using System.Diagnostics;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// Runs work, at once or after a delay. One thread lasts, so that work is done even where no other can be started.
/// More start as they are needed, and end when they are idle. The runtime's pool would add one only every half second.
/// </summary>
internal sealed class WorkQueue : IDisposable
{
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(100);

    private readonly object _lock = new();
    private readonly PriorityQueue<Action, TimeSpan> _work = new();
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly string _name;
    private readonly int _mostThreads;
    private int _threads;
    private int _busyThreads;
    private bool _isDisposed;

    public WorkQueue(string name, int mostThreads)
    {
        (_name, _mostThreads) = (name, mostThreads);
        lock (_lock)
        {
            StartThread();
        }
    }

    /// <summary>Whether new work would have to wait for other work to end.</summary>
    public bool IsSaturated => Volatile.Read(ref _busyThreads) == _mostThreads;

    /// <summary>Work that runs out of memory is run again. It must throw nothing else.</summary>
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

    private static bool TryRun(Action work)
    {
        try
        {
            work();
            return true;
        }
        catch (OutOfMemoryException)
        {
            return false;
        }
    }

    private void FindThread()
    {
        if (_threads > _busyThreads)
        {
            Monitor.Pulse(_lock);
        }
        else if (_threads < _mostThreads && !_isDisposed)
        {
            try
            {
                StartThread();
            }
            catch (OutOfMemoryException)
            {
                // A thread that is busy will get to it.
            }
        }
    }

    private void StartThread()
    {
        new Thread(Run) { Name = _name, IsBackground = true }.Start();
        _threads++;
    }

    private void Run()
    {
        for (var work = Take(wasBusy: false); work is not null; work = Take(wasBusy: true))
        {
            while (!TryRun(work))
            {
                Thread.Sleep(RetryPause);
            }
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
                else if (_threads == 1)
                {
                    Monitor.Wait(_lock);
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
