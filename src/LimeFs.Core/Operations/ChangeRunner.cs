using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Runs changes under the volume lock. One that lacks room gets a commit, then a checkpoint, then what the rules can free, before it gets ENOSPC.</summary>
internal sealed class ChangeRunner(Drive drive, Catalog catalog, WorkingSet open, WriteBackScheduler scheduler)
{
    // Other writers can use up what one checkpoint freed, but each time the volume has moved on.
    private const int MaxAttempts = 32;

    public IRoomMaker? RoomMaker { get; set; }

    public T Change<T>(Func<T> body) => Change(body, static body => body());

    public void Change(Action body) => Change(body, static body =>
    {
        body();
        return true;
    });

    /// <summary>The body calls <see cref="SpaceBudget.Require"/> before it changes anything.</summary>
    public T Change<TState, T>(TState state, Func<TState, T> body)
    {
        bool hasCheckpointed = false;
        long deletionsSeen = -1;
        for (int attempt = 0; ; attempt++)
        {
            try
            {
                return catalog.VolumeLock.Run((Runner: this, state, body), static call => call.Runner.RunWritable(call.state, call.body));
            }
            catch (VictimException refusal)
            {
                refusal.AwaitEnd();
                attempt--;
            }
            catch (ShortageException shortage)
            {
                bool isFull = attempt == MaxAttempts || (shortage.IsOverQuota && hasCheckpointed && !catalog.VolumeLock.Run(HasFreedSpaceWaiting));

                // A scrub changes sums in its I/O slot. That is no need to delete for, and the rules may wait for an I/O slot.
                if (shortage.IsOverQuota && !drive.IoScheduler.IsHeld && RoomMaker?.MakeRoom(isFull, ref deletionsSeen) == true)
                {
                    (attempt, hasCheckpointed) = (0, false);
                }
                else if (isFull)
                {
                    throw new FileSystemException(Errno.NoSpace, "the volume is full; delete some files");
                }

                hasCheckpointed |= MakeRoom(shortage, attempt);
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
        RoomMaker?.NoteChange();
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

/// <summary>Frees space by deleting what the owner has allowed.</summary>
internal interface IRoomMaker
{
    /// <summary>Under the volume lock, after each change.</summary>
    void NoteChange();

    /// <summary>Returns whether anything has been deleted, now or since the last call of the same change.</summary>
    /// <param name="isFull">The change is about to be refused.</param>
    /// <param name="deletionsSeen">For it to keep between those calls; -1 at first.</param>
    bool MakeRoom(bool isFull, ref long deletionsSeen);

    /// <summary>Earmarks room to fill a range of a file. If there can be none, it throws and deletes nothing.</summary>
    void Reserve(OpenFile file, BlockRange range);
}
