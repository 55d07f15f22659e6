using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;

namespace LimeFs.Core.Operations;

/// <summary>How much an operation does about a lack of room before it reports one.</summary>
internal enum Effort
{
    /// <summary>Nothing, so that the caller may first delete what is due anyway.</summary>
    Quick,

    /// <summary>A commit, and then a full checkpoint, which replace worst cases with facts.</summary>
    Thorough,

    /// <summary>The same, and then it does as much as fits.</summary>
    Partial,
}

/// <summary>
/// The operations layer stands on this: it runs changes under the volume lock. The layer's invariants:
/// <list type="bullet">
/// <item>An operation looks, reserves and changes, in one hold of the lock. One that is refused changes nothing.</item>
/// <item>A long operation is a series of such steps, and the volume is whole between any two.</item>
/// <item>Locks are taken in this order: a file's write lock, an I/O slot, the volume lock.</item>
/// <item>It deletes no file to make room. A lack of room is a result, for the top layer to act on.</item>
/// </list>
/// </summary>
internal sealed class ChangeRunner(VolumeHealth health, Catalog catalog, WorkingSet open, WriteBackScheduler scheduler)
{
    // Other writers can use up what one checkpoint freed, but each time the volume has moved on.
    private const int MaxAttempts = 32;

    public T Change<T>(Func<T> body) => TryChange(body, static body => body(), Effort.Thorough, out var result)
        ? result
        : throw FileSystemException.VolumeFull();

    public void Change(Action body) => Change(() =>
    {
        body();
        return true;
    });

    /// <summary>False if room lacks. The body calls <see cref="SpaceBudget.Require"/> before any change.</summary>
    public bool TryChange<TState, T>(TState state, Func<TState, T> body, Effort effort, out T result)
    {
        bool hasCheckpointed = false;
        for (int attempt = 0; ; attempt++)
        {
            try
            {
                var call = (Runner: this, State: state, Body: body);
                result = catalog.VolumeLock.Run(call, static call => call.Runner.RunWritable(call.State, call.Body));
                return true;
            }
            catch (VictimException refusal)
            {
                refusal.AwaitEnd();
                attempt--;
            }
            catch (ShortageException shortage)
            {
                bool isLast = attempt == MaxAttempts;
                if (shortage.IsOverQuota && (isLast || effort == Effort.Quick || (hasCheckpointed && !IsRoomComing())))
                {
                    result = default!;
                    return false;
                }

                if (isLast)
                {
                    throw new FileSystemException(Errno.NoSpace, "the volume is full; delete some files");
                }

                hasCheckpointed |= Reclaim(shortage, attempt);
            }
        }
    }

    /// <summary>Frees orphans, each in steps. Those that cannot be freed now stay listed, for the next mount.</summary>
    public void Free(params List<long> inodes)
    {
        foreach (long inode in inodes)
        {
            try
            {
                while (Change(() => FreeSome(inode)))
                {
                    scheduler.Pause();
                }
            }
            catch (FileSystemException)
            {
                // Read-only, or an error that has been logged.
            }
        }
    }

    private T RunWritable<TState, T>(TState state, Func<TState, T> body)
    {
        health.RequireWritable();
        var result = body(state);
        scheduler.NoteChange();
        open.Inodes.Watcher?.NoteChange();
        return result;
    }

    private bool FreeSome(long inode)
    {
        catalog.Budget.Require(Entitlement.Release);
        return open.Orphans.FreeSome(inode);
    }

    private bool IsRoomComing() =>
        catalog.VolumeLock.Run(() => catalog.Budget.HasFreedData || open.Orphans.ReclaimableBlocks > 0);

    /// <summary>Returns whether it has replaced every worst case with the facts.</summary>
    private bool Reclaim(ShortageException shortage, int attempt)
    {
        if (shortage.IsOverQuota)
        {
            Free(catalog.VolumeLock.Run(open.Orphans.Reclaimable));
        }

        if (shortage.IsOnlyBehind)
        {
            scheduler.Checkpoint(IoPriority.Bulk);
        }
        else if (attempt == 0)
        {
            scheduler.Commit();
        }
        else
        {
            scheduler.CheckpointFully();
            return true;
        }

        return false;
    }
}
