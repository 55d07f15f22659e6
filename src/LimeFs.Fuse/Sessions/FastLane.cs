using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// Waking a thread costs more than serving a request that needs no disk. So while such requests come back to back,
/// one worker holds the lane and polls for them, and the others stand by. It gives the lane up before a request that
/// waits for the disk, and loses it if it stalls. A recorder's pace never opens the lane, so it costs no battery.
/// </summary>
internal sealed class FastLane(TimeProvider clock, int processors)
{
    // The longest that other requests wait behind a stalled holder is twice this.
    private const int StallMilliseconds = 2;

    // Larger copies are worth a second processor.
    private const int MaxRequestBytes = 128 << 10;

    // Some times what a program takes between two system calls.
    private static readonly TimeSpan MaxGap = TimeSpan.FromMicroseconds(60);

    private readonly object _standBy = new();
    private PassCounter? _holder;
    private long _lastServedTimestamp;

    public bool IsHeldBy(PassCounter worker) => Volatile.Read(ref _holder) == worker;

    /// <summary>Enters or leaves the lane, as suits the request that the worker is about to serve.</summary>
    public void NoteReceived(PassCounter worker, in RequestHeader request)
    {
        if (IsSlow(request))
        {
            Leave(worker);
        }
        else if (processors > 1 && !HasGoneQuiet())
        {
            Interlocked.CompareExchange(ref _holder, worker, null);
        }
    }

    public void NoteServed() => Volatile.Write(ref _lastServedTimestamp, clock.GetTimestamp());

    public void NoteNothingWaiting(PassCounter worker)
    {
        if (HasGoneQuiet())
        {
            Leave(worker);
        }
        else
        {
            Thread.Yield();
        }
    }

    /// <summary>Returns once nobody holds the lane.</summary>
    public void StandBy()
    {
        while (Volatile.Read(ref _holder) is { } holder)
        {
            lock (_standBy)
            {
                long pass = holder.Count;
                if (IsHeldBy(holder) && !Monitor.Wait(_standBy, StallMilliseconds) && holder.Count == pass)
                {
                    Leave(holder);
                }
            }
        }
    }

    public void Leave(PassCounter worker)
    {
        if (Interlocked.CompareExchange(ref _holder, null, worker) == worker)
        {
            lock (_standBy)
            {
                Monitor.PulseAll(_standBy);
            }
        }
    }

    private static bool IsSlow(in RequestHeader request) =>
        request.Length > MaxRequestBytes
        || request.Opcode is Opcode.Read or Opcode.Ioctl or Opcode.Destroy
        || request.Opcode is Opcode.Fsync or Opcode.Fsyncdir or Opcode.Syncfs;

    private bool HasGoneQuiet() => clock.GetElapsedTime(Volatile.Read(ref _lastServedTimestamp)) > MaxGap;
}
