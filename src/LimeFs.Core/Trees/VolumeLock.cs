using System.Collections.Concurrent;
using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Trees;

namespace LimeFs.Core.Trees;

/// <summary>
/// The tree layer's door, and the one lock over the volume's memory. Its invariants:
/// <list type="bullet">
/// <item>A body first looks, then changes. A change cannot be undone, so an exception then fails the volume.</item>
/// <item>The device is not read under it. A node that is not cached is read outside, and the body runs again.</item>
/// <item>Bodies do not nest, and each is short.</item>
/// </list>
/// </summary>
internal sealed class VolumeLock(NodeCache cache, VolumeHealth health, IPlatform platform)
{
    // From here on nothing is evicted for a body's sake, so that it ends however small the cache.
    private const int RetriesBeforeHolding = 8;

    private static readonly TimeSpan YieldTime = TimeSpan.FromMilliseconds(1);

    // Per thread, so that what the lock guards can assert it without being handed the lock.
    [ThreadStatic]
    private static int _holds;

    private readonly ILock _lock = platform.NewLock();

    // The nodes being read, each with a lock that its reader holds. A hundred deletes may miss the same one at once.
    private readonly ConcurrentDictionary<BlockPointer, ILock> _fetches = [];
    private int _waiters;

    public bool IsHeld => _lock.IsHeld;

    public static void AssertHeld() => Invariant.Assert(_holds > 0);

    /// <summary>Before anything that may wait for the device.</summary>
    public static void AssertNotHeld() => Invariant.Assert(_holds == 0);

    /// <summary>For a few field updates that touch no tree and cannot fail.</summary>
    public Scope Enter()
    {
        if (!_lock.TryEnter())
        {
            Interlocked.Increment(ref _waiters);
            _lock.Enter();
            Interlocked.Decrement(ref _waiters);
        }

        _holds++;
        return new Scope(_lock);
    }

    /// <summary>
    /// Call between the steps of a long operation: the lock is not fair, and would go to the same thread again.
    /// </summary>
    public void LetOthersIn()
    {
        if (Volatile.Read(ref _waiters) > 0)
        {
            platform.Sleep(YieldTime);
        }
    }

    public T Run<T>(Func<T> body) => Run(body, static body => body());

    public void Run(Action body) => Run(body, static body =>
    {
        body();
        return true;
    });

    /// <summary>The form for hot paths: with a static body it allocates nothing.</summary>
    public T Run<TState, T>(TState state, Func<TState, T> body)
        where TState : allows ref struct
    {
        Invariant.Assert(!IsHeld);
        NodeRead last = default;
        int retries = 0;
        try
        {
            while (true)
            {
                NodeMissException miss;
                using (Enter())
                {
                    cache.BeginOperation(holdsNodes: retries == RetriesBeforeHolding);
                    try
                    {
                        return body(state);
                    }
                    catch (NodeMissException missed)
                    {
                        miss = missed;
                    }
                    catch (Exception error) when (cache.IsChanging)
                    {
                        throw health.Fail(error);
                    }
                    catch (Exception error) when (error is IOException or VolumeDamagedException)
                    {
                        throw health.ReportDamage(error);
                    }
                    finally
                    {
                        retries++;
                        cache.EndOperation();
                    }
                }

                // A node that fails its checks may only have been replaced meanwhile. One that is still wanted was not.
                if (last.Damage is { } damage && last.Link == miss.Link)
                {
                    throw health.ReportDamage(new VolumeDamagedException(damage));
                }

                last = FetchOnce(miss);
            }
        }
        finally
        {
            if (retries > RetriesBeforeHolding)
            {
                using (Enter())
                {
                    cache.StopHolding();
                }
            }
        }
    }

    private NodeRead FetchOnce(NodeMissException miss)
    {
        var own = platform.NewLock();
        ILock other;
        using (own.Hold())
        {
            if ((other = _fetches.GetOrAdd(miss.Link.Place, own)) == own)
            {
                try
                {
                    return Fetch(miss);
                }
                finally
                {
                    _fetches.TryRemove(miss.Link.Place, out _);
                }
            }
        }

        using (other.Hold())
        {
            return default;
        }
    }

    private NodeRead Fetch(NodeMissException miss)
    {
        NodeRead[] reads = miss.Neighbours is []
            ? [miss.Reader.Read(miss.Link, cache.Memory.Rent())]
            : miss.Reader.Read([miss.Link, .. miss.Neighbours], cache.Memory.Rent);
        if (reads[0].Error is { } error)
        {
            throw health.ReportDamage(error);
        }

        using (Enter())
        {
            foreach (var read in reads.Where(read => read.Damage is null))
            {
                cache.Add(read.Link.Place, read.Node);
            }
        }

        return reads[0];
    }

    public readonly ref struct Scope(ILock held)
    {
        public void Dispose()
        {
            _holds--;
            held.Exit();
        }
    }
}
