using LimeFs.Core.Disk;
using LimeFs.Core.Threading;

namespace LimeFs.Core.WriteBack;

/// <summary>A thread that does some work, and then sleeps for as long as the work says or until it is woken.</summary>
/// <remarks>No exception leaves it. Work that fails is tried again, ever more rarely.</remarks>
internal sealed class BackgroundWorker(string name, Func<TimeSpan> work, VolumeHealth health, IPlatform platform)
    : IDisposable
{
    // Memory that is short for half a minute on end will not come back.
    private const int MostVitalFailures = 60;

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestRetryPause = TimeSpan.FromMinutes(10);

    private readonly Signal _wake = new(platform);
    private readonly ILock _starting = platform.NewLock();
    private volatile IThread? _thread;
    private volatile bool _isEnabled;
    private volatile bool _isStopping;

    /// <summary>
    /// The volume cannot keep its promises without it, and so fails if it has a bug or keeps failing.
    /// </summary>
    public bool IsVital { get; init; }

    public bool IsWoken => _wake.IsSet;

    public bool IsEnabled => _isEnabled && !_isStopping;

    /// <summary>Lets the next <see cref="Wake"/> start the thread, so that work which never comes costs none.</summary>
    public void Enable() => _isEnabled = true;

    /// <summary>Starts the thread now. It is as nice as its starter, which later might be the cleaner.</summary>
    public void Start()
    {
        Enable();
        Wake();
    }

    public void Wake()
    {
        if (!IsEnabled)
        {
            return;
        }

        if (_thread is null)
        {
            using (_starting.Hold())
            {
                _thread ??= _isStopping ? null : platform.StartThread(name, Run);
            }
        }

        _wake.Set();
    }

    /// <summary>Ends it for good.</summary>
    public void Stop()
    {
        using (_starting.Hold())
        {
            _isStopping = true;
        }

        _wake.Set();
        _thread?.Join();
    }

    public void Dispose() => Stop();

    private void Run()
    {
        for (int failures = 0; ;)
        {
            _wake.Reset();
            if (_isStopping)
            {
                return;
            }

            try
            {
                _wake.Wait(work());
                failures = 0;
            }
            catch (Exception error)
            {
                Report(error, ++failures);
                _wake.Reset();
                if (!_isStopping)
                {
                    _wake.Wait(PauseAfter(failures));
                }
            }
        }
    }

    private TimeSpan PauseAfter(int failures) => health.Failure is not null ? Timeout.InfiniteTimeSpan
        : IsVital ? RetryPause
        : RetryPause * Math.Min(Math.Pow(2, failures - 1), LongestRetryPause / RetryPause);

    /// <summary>Logs a failure of its work, or has it fail the volume. It throws nothing.</summary>
    public void Report(Exception error, int failures = 1)
    {
        try
        {
            if (error is FileSystemException)
            {
                // It has been logged.
                return;
            }

            if (IsVital && (error is not OutOfMemoryException || failures >= MostVitalFailures))
            {
                health.Fail(error);
            }
            else if (int.IsPow2(failures))
            {
                health.LogJobFailure(name, error);
            }
        }
        catch (OutOfMemoryException)
        {
            // The next failure may have room for its message.
        }
    }
}
