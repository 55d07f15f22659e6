using LimeFs.Core.Disk;
using LimeFs.Format;

namespace LimeFs.Core.Trees;

/// <summary>
/// The one lock over the volume's memory. A body first looks, then changes. While it looks, a node that is not
/// cached ends it: the node is read with the lock released, and the body runs again from the start. Once it has
/// begun to change things it cannot be undone, so an exception from then on fails the volume.
/// Locks are taken in this order: a file's write lock, the write-out lock, the gate.
/// </summary>
internal sealed class Gate(NodeCache cache, VolumeHealth health)
{
    // Each retry repeats the body, so one that needs very many nodes reads the rest where it stands.
    private const int MaxRetries = 64;

    private readonly Lock _lock = new();

    /// <summary>For a few field updates that touch no tree and cannot fail.</summary>
    public Lock.Scope Enter() => _lock.EnterScope();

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
        for (int retries = 0; ; retries++)
        {
            NodeMissException miss;
            lock (_lock)
            {
                cache.BeginOperation(mayRetry: retries < MaxRetries);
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
                    cache.EndOperation();
                }
            }

            if (!TryFetch(miss))
            {
                retries = MaxRetries;
            }
        }
    }

    // A node that fails its checks may only have been replaced meanwhile. A read under the lock settles it.
    private bool TryFetch(NodeMissException miss)
    {
        var read = miss.Reader.Read(miss.Link, cache.Memory.Rent());
        if (read.Error is { } error)
        {
            throw health.ReportDamage(error);
        }

        if (read.Damage is null)
        {
            lock (_lock)
            {
                cache.Add(read.Link.Place, read.Node);
            }
        }

        return read.Damage is null;
    }
}
