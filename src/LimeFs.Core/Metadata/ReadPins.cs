using LimeFs.Core.Threading;
using LimeFs.Core.Trees;

namespace LimeFs.Core.Metadata;

/// <summary>Keeps freed blocks from reuse while a read that began before they were freed is in flight.</summary>
internal sealed class ReadPins(IPlatform platform)
{
    // Reads count in one of two groups. A commit closes the current one and waits for it to drain.
    private readonly int[] _readers = new int[2];
    private readonly IMonitor _drained = platform.NewMonitor();
    private volatile int _current;

    /// <summary>Call in the hold of the volume lock that looks the blocks up.</summary>
    public int Pin()
    {
        VolumeLock.AssertHeld();
        Interlocked.Increment(ref _readers[_current]);
        return _current;
    }

    public void Unpin(int pin)
    {
        int left = Interlocked.Decrement(ref _readers[pin]);
        Invariant.Assert(left >= 0);
        if (left == 0 && pin != _current)
        {
            using (_drained.Hold())
            {
                _drained.PulseAll();
            }
        }
    }

    /// <summary>Call <see cref="WaitForClosedGroup"/> before closing another.</summary>
    public void CloseGroup()
    {
        VolumeLock.AssertHeld();
        Invariant.Assert(Volatile.Read(ref _readers[_current ^ 1]) == 0);
        _current ^= 1;
    }

    public void WaitForClosedGroup()
    {
        VolumeLock.AssertNotHeld();
        using (_drained.Hold())
        {
            while (Volatile.Read(ref _readers[_current ^ 1]) > 0)
            {
                _drained.Wait();
            }
        }
    }
}
