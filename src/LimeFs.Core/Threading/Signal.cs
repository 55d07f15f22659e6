namespace LimeFs.Core.Threading;

/// <summary>A flag that threads can wait for. It stays set until it is reset.</summary>
internal sealed class Signal(IPlatform platform)
{
    private readonly IMonitor _monitor = platform.NewMonitor();
    private volatile bool _isSet;

    public bool IsSet => _isSet;

    public void Set()
    {
        using (_monitor.Hold())
        {
            _isSet = true;
            _monitor.PulseAll();
        }
    }

    public void Reset()
    {
        // Under the lock, so that the caller then sees all that was done before a Set which this undoes.
        using (_monitor.Hold())
        {
            _isSet = false;
        }
    }

    public void Wait(TimeSpan timeout)
    {
        using (_monitor.Hold())
        {
            if (!_isSet && timeout != TimeSpan.Zero)
            {
                _monitor.Wait(timeout);
            }
        }
    }
}
