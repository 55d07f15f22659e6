namespace LimeFs.Core.Metadata;

/// <summary>Keeps freed blocks from reuse while a read that began before they were freed is in flight.</summary>
internal sealed class ReadPins
{
    // Reads count in one of two groups. A commit closes the current one and waits for it to drain.
    private readonly int[] _readers = new int[2];
    private int _current;

    /// <summary>Call under the volume lock, together with looking the blocks up.</summary>
    public int Pin()
    {
        Interlocked.Increment(ref _readers[_current]);
        return _current;
    }

    public void Unpin(int pin) => Interlocked.Decrement(ref _readers[pin]);

    /// <summary>Call under the volume lock, and then <see cref="WaitForClosedGroup"/> before closing another.</summary>
    public void CloseGroup() => _current ^= 1;

    public void WaitForClosedGroup()
    {
        var wait = default(SpinWait);
        while (Volatile.Read(ref _readers[_current ^ 1]) > 0)
        {
            wait.SpinOnce();
        }
    }
}
