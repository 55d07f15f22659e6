using System.Runtime.ExceptionServices;
using LimeFs.Core.Threading;

namespace LimeFs.Core.Disk;

/// <summary>
/// Makes the disk's writes while a spool is in use, so that whoever wants one can stop waiting for it. It takes one job
/// at a time from the holder of the I/O slot, and otherwise does its routine work.
/// </summary>
internal sealed class DiskThread : IDisposable
{
    private readonly Func<bool> _work;
    private readonly VolumeHealth _health;
    private readonly TimeProvider _clock;
    private readonly IMonitor _monitor;
    private readonly IThread _thread;
    private Job? _job;
    private int _impatientWaiters;
    private bool _mayHaveWork = true;
    private bool _isStopping;

    /// <param name="work">Does a step of the routine work. False if there is none.</param>
    /// <param name="health">Fails if that work does, or a job that nobody waits for.</param>
    /// <param name="platform">To wait with.</param>
    public DiskThread(Func<bool> work, VolumeHealth health, IPlatform platform)
    {
        (_work, _health, _clock, _monitor) = (work, health, platform.Clock, platform.NewMonitor());
        _thread = platform.StartThread("limefs-disk", Serve);
    }

    public bool HasJob => Volatile.Read(ref _job) is not null;

    /// <summary>There may be routine work.</summary>
    public void Wake()
    {
        using (_monitor.Hold())
        {
            _mayHaveWork = true;
            _monitor.PulseAll();
        }
    }

    /// <summary>Has those who may stop waiting look again whether they should.</summary>
    public void Nudge()
    {
        if (Interlocked.CompareExchange(ref _impatientWaiters, 0, 0) > 0)
        {
            using (_monitor.Hold())
            {
                _monitor.PulseAll();
            }
        }
    }

    public void Run(Action request) => TryRun(request, static () => false, Timeout.InfiniteTimeSpan);

    /// <summary>False if the caller has stopped waiting. The job is done all the same.</summary>
    public bool TryRun(Action request, Func<bool> givesUp, TimeSpan patience)
    {
        var job = new Job(request);
        using (_monitor.Hold())
        {
            while (_job is not null)
            {
                _monitor.Wait();
            }

            _job = job;
            _monitor.PulseAll();
            job.IsAbandoned = !Await(() => _job != job, givesUp, patience);
            job.Failure?.Throw();
            return !job.IsAbandoned;
        }
    }

    /// <summary>Waits for the routine work to bring something about. False if the caller has stopped waiting.</summary>
    public bool TryAwait(Func<bool> isDone, Func<bool> givesUp, TimeSpan patience)
    {
        using (_monitor.Hold())
        {
            _mayHaveWork = true;
            _monitor.PulseAll();
            Await(isDone, () => givesUp() || _health.Failure is not null || _isStopping, patience);
            return isDone();
        }
    }

    public void Dispose()
    {
        using (_monitor.Hold())
        {
            _isStopping = true;
            _monitor.PulseAll();
        }

        _thread.Join();
    }

    private bool Await(Func<bool> isDone, Func<bool> givesUp, TimeSpan patience)
    {
        long start = _clock.GetTimestamp();
        Interlocked.Increment(ref _impatientWaiters);
        while (!isDone() && !givesUp())
        {
            var left = patience == Timeout.InfiniteTimeSpan ? patience : patience - _clock.GetElapsedTime(start);
            if (patience != Timeout.InfiniteTimeSpan && left < TimeSpan.FromMilliseconds(1))
            {
                break;
            }

            _monitor.Wait(left);
        }

        Interlocked.Decrement(ref _impatientWaiters);
        return isDone();
    }

    private void Serve()
    {
        while (TryTake(out var job))
        {
            bool hasWorked = false;
            ExceptionDispatchInfo? failure = null;
            try
            {
                job?.Request();
                hasWorked = job is null && _health.Failure is null && _work();
            }
            catch (OperationCanceledException)
            {
                // The volume is being let go, and the spool keeps the rest.
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }

            End(job, failure, hasWorked);
        }
    }

    private bool TryTake(out Job? job)
    {
        using (_monitor.Hold())
        {
            while (_job is null && !_mayHaveWork && !_isStopping)
            {
                _monitor.Wait();
            }

            job = _job;
            _mayHaveWork &= job is not null;
            return job is not null || !_isStopping;
        }
    }

    private void End(Job? job, ExceptionDispatchInfo? failure, bool hasWorked)
    {
        using (_monitor.Hold())
        {
            if (job is { IsAbandoned: false })
            {
                (job.Failure, _job) = (failure, null);
                _monitor.PulseAll();
                return;
            }
        }

        if (failure is not null)
        {
            _health.Fail(failure.SourceException);
        }

        using (_monitor.Hold())
        {
            (_job, _mayHaveWork) = (job is null ? _job : null, _mayHaveWork || hasWorked);
            _monitor.PulseAll();
        }
    }

    private sealed class Job(Action request)
    {
        public Action Request => request;

        public bool IsAbandoned { get; set; }

        public ExceptionDispatchInfo? Failure { get; set; }
    }
}
