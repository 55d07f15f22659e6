using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteOut;

namespace LimeFs.Core.Operations;

/// <summary>Runs changes under the gate. One that lacks room gets a commit, then a checkpoint, before it gets ENOSPC.</summary>
internal sealed class ChangeRunner(Drive drive, Catalog catalog, WorkingSet open, Scheduler scheduler)
{
    // Other writers can use up what one checkpoint freed, but each time the volume has moved on.
    private const int MaxAttempts = 32;

    public T Change<T>(Func<T> body) => Change(body, static body => body());

    public void Change(Action body) => Change(body, static body =>
    {
        body();
        return true;
    });

    /// <summary>The body calls <see cref="SpaceBudget.Require"/> before it changes anything.</summary>
    public T Change<TState, T>(TState state, Func<TState, T> body)
    {
        bool hasSettled = false;
        for (int attempt = 0; ; attempt++)
        {
            try
            {
                return catalog.Gate.Run((Runner: this, state, body), static call => call.Runner.RunWritable(call.state, call.body));
            }
            catch (ShortageException shortage)
            {
                if (attempt == MaxAttempts || (shortage.IsOverQuota && hasSettled && !catalog.Gate.Run(HasFreedSpaceWaiting)))
                {
                    throw new FileSystemException(Errno.NoSpace, "the volume is full; delete some files");
                }

                hasSettled |= MakeRoom(shortage, attempt);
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
        drive.Health.RequireWritable();
        var result = body(state);
        scheduler.NoteChange();
        return result;
    }

    private bool FreeSome(long inode)
    {
        catalog.Budget.Require(Entitlement.Release);
        return open.Orphans.FreeSome(inode);
    }

    private bool HasFreedSpaceWaiting() => catalog.Budget.HasFreedData || open.Orphans.ReclaimableBlocks > 0;

    /// <summary>Returns whether it has replaced every worst case with the facts.</summary>
    private bool MakeRoom(ShortageException shortage, int attempt)
    {
        if (shortage.IsOverQuota)
        {
            Free(catalog.Gate.Run(open.Orphans.Reclaimable));
        }

        if (shortage.IsOnlyBehind)
        {
            scheduler.Checkpoint(Urgency.Bulk);
        }
        else if (attempt == 0)
        {
            scheduler.Commit();
        }
        else
        {
            scheduler.Settle();
            return true;
        }

        return false;
    }
}
