using System.Diagnostics;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Handles;

/// <summary>
/// The size of an open file, and whether the kernel has it yet. The kernel takes a new size only at the end of the
/// write(2), which may be many requests and any time later. Until then it hands the daemon's answer on to fstat(2),
/// but a mapping that goes by that answer gets SIGBUS. A smaller answer will not do: if the call has just ended, the
/// kernel would believe it. So the answer waits for the call's end, which no request tells, but /proc does.
/// </summary>
internal sealed class LiveEdge(long sizeBytes) : IDisposable
{
    // The end of a call mostly comes as soon as its thread has run again.
    private const int Yields = 50;

    // Of a millisecond each. Writes through splice, io_uring or nfsd are not counted, and never seem to end.
    private const int MostSleeps = 1000;

    // A thread that has never had a write counted is likely to be one of those.
    private const int MostSleepsForFirstCall = 20;

    // For a call whose end cannot be seen.
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(20);

    private readonly Lock _lock = new();
    private readonly WriteCallCounter _counter = new();
    private Growth _latest = new(sizeBytes);
    private bool _isUncounted;
    private int _writesInProgress;

    public long SizeBytes
    {
        get
        {
            lock (_lock)
            {
                return _latest.SizeBytes;
            }
        }
    }

    public void BeginWrite() => Interlocked.Increment(ref _writesInProgress);

    public void EndWrite() => Interlocked.Decrement(ref _writesInProgress);

    /// <summary>To be called before the request is answered.</summary>
    /// <param name="end">Where the bytes that were written end.</param>
    /// <param name="thread">The caller.</param>
    /// <param name="isFollowed">Whether anyone can map the file. If not, asking /proc is not worth its cost.</param>
    public void NoteWritten(long end, uint thread, bool isFollowed)
    {
        lock (_lock)
        {
            if (end > _latest.SizeBytes)
            {
                var endedCalls = isFollowed ? _counter.Read(thread) : null;
                _isUncounted &= !(thread == _latest.Thread && endedCalls > _latest.EndedCalls);
                _latest = new(end, thread, endedCalls, Stopwatch.GetTimestamp());
            }
        }
    }

    /// <summary>The same for a truncate or a fallocate.</summary>
    public void NoteResized(long newSizeBytes, uint thread)
    {
        lock (_lock)
        {
            if (newSizeBytes != _latest.SizeBytes)
            {
                var hasGrown = newSizeBytes > _latest.SizeBytes;
                _latest = hasGrown ? new(newSizeBytes, thread, null, Stopwatch.GetTimestamp()) : new(newSizeBytes);
            }
        }
    }

    /// <summary>A sync has the inode's lock, so every call before it has given the kernel its size.</summary>
    public void NoteSyncing()
    {
        lock (_lock)
        {
            _latest = new(_latest.SizeBytes);
        }
    }

    /// <summary>Returns the size as it is now, once the kernel has it too.</summary>
    /// <param name="thread">Who asks. Its own calls have ended.</param>
    /// <param name="beforeWaiting">Called if there is anything to wait for.</param>
    public long AwaitSize(uint thread, Action beforeWaiting)
    {
        Growth growth;
        lock (_lock)
        {
            growth = _latest;
        }

        if ((thread == 0 || thread != growth.Thread) && !HasEnded(growth))
        {
            beforeWaiting();
            AwaitEnd(growth);
        }

        return growth.SizeBytes;
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _counter.Dispose();
        }
    }

    private void AwaitEnd(Growth growth)
    {
        var mostSleeps = growth.EndedCalls == 0 ? MostSleepsForFirstCall : MostSleeps;
        for (int yields = 0, sleeps = 0; !HasEnded(growth); yields++)
        {
            if (yields < Yields)
            {
                Thread.Yield();
                continue;
            }

            // A call that waits for the disk is slow, not uncounted.
            Thread.Sleep(1);
            if (Volatile.Read(ref _writesInProgress) == 0 && ++sleeps == mostSleeps)
            {
                lock (_lock)
                {
                    _isUncounted = true;
                }

                return;
            }
        }
    }

    private bool HasEnded(Growth growth)
    {
        lock (_lock)
        {
            if (growth.Timestamp == 0 || _latest.Timestamp == 0 || _latest.Thread != growth.Thread)
            {
                // Calls that change the size take turns.
                return true;
            }

            if (growth.EndedCalls is not { } endedCalls)
            {
                return Stopwatch.GetElapsedTime(growth.Timestamp) > Grace;
            }

            return _isUncounted || _counter.Read(growth.Thread) != endedCalls;
        }
    }

    /// <summary>A size, with the call that gave it. One with no timestamp is known to the kernel.</summary>
    private readonly record struct Growth(long SizeBytes, uint Thread = 0, long? EndedCalls = null, long Timestamp = 0);
}
