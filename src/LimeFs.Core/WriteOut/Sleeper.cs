using LimeFs.Core.Disk;

namespace LimeFs.Core.WriteOut;

/// <summary>A thread that does some work, and then sleeps for as long as the work says or until it is woken.</summary>
internal sealed class Sleeper(string name, Func<TimeSpan> work, VolumeHealth health) : IDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    private readonly ManualResetEventSlim _wake = new(initialState: false, spinCount: 0);
    private Thread? _thread;
    private volatile bool _isStopping;

    public bool IsWoken => _wake.IsSet;

    public void Start()
    {
        _thread = new Thread(Run) { IsBackground = true, Name = name };
        _thread.Start();
    }

    public void Wake() => _wake.Set();

    public void Stop()
    {
        _isStopping = true;
        _wake.Set();
        _thread?.Join();
        _thread = null;
    }

    // The event has no handle to close, and a late change may still set it.
    public void Dispose() => Stop();

    private void Run()
    {
        while (true)
        {
            _wake.Reset();
            if (_isStopping)
            {
                return;
            }

            try
            {
                _wake.Wait(work());
            }
            catch (FileSystemException)
            {
                // It has been logged. Try again soon, unless the volume has failed for good.
                _wake.Reset();
                if (!_isStopping)
                {
                    _wake.Wait(health.Failure is null ? RetryPause : Timeout.InfiniteTimeSpan);
                }
            }
        }
    }
}
