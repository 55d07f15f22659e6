using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Trees;

namespace LimeFs.Core.Retention;

/// <summary>
/// Acts on a lack of room for the top layer, between two tries of an operation and under none of its locks. It deletes
/// on the thread of a writer that has caught up with the rules' own.
/// </summary>
internal sealed class RoomMaker(
    VolumeLock volumeLock, SpaceBudget budget, ChangeRunner changes,
    RuleBook book, Reaper reaper, RuleEnforcer enforcer)
{
    /// <summary>Makes a change that takes next to no room.</summary>
    public T Change<T>(Func<T> body)
    {
        var attempt = default(Attempt);
        T result;
        while (!changes.TryChange(body, static body => body(), attempt.Effort, out result))
        {
            attempt = After(attempt, blocks: 1) is { Effort: not Effort.Partial } next
                ? next
                : throw FileSystemException.VolumeFull();
        }

        return result;
    }

    public void Change(Action body) => Change(() =>
    {
        body();
        return true;
    });

    /// <summary>Runs an operation that has its own steps, and may be repeated from its start.</summary>
    public void Run(Action operation)
    {
        for (var attempt = Thorough(); ;)
        {
            try
            {
                operation();
                return;
            }
            catch (FileSystemException full) when (full.IsVolumeFull)
            {
                if ((attempt = After(attempt, blocks: 1)).Effort == Effort.Partial)
                {
                    throw;
                }
            }
        }
    }

    /// <summary>Deletes what an attempt that lacked so many blocks calls for, and gives the next.</summary>
    public Attempt After(Attempt failed, long blocks)
    {
        if (failed.Effort != Effort.Quick && !DeleteForRefusal(failed.DeletionsSeen))
        {
            return new Attempt(Effort.Partial, DeletionsSeen: 0);
        }

        // Deleting what is due anyway costs less than the checkpoint that a thorough attempt would make.
        while (book.HasRules && IsShortOf(blocks) && reaper.DeleteOne(Need.Room))
        {
            volumeLock.LetOthersIn();
        }

        enforcer.Wake();
        return Thorough();
    }

    private Attempt Thorough() => new(Effort.Thorough, volumeLock.Run(() => reaper.Deletions));

    private bool IsShortOf(long blocks) =>
        volumeLock.Run(() => budget.Offer(-budget.EarmarkedBlocks).AvailableBlocks) < blocks;

    private bool DeleteForRefusal(long deletionsSeen)
    {
        if (!book.HasRules)
        {
            return false;
        }

        // What another thread has deleted since the attempt began may be enough.
        bool HasAnyGone() => volumeLock.Run(() => reaper.Deletions) != deletionsSeen;
        for (var census = book.Census!; !HasAnyGone(); census.Advance())
        {
            bool wasComplete = volumeLock.Run(() => census.IsComplete);
            if (reaper.DeleteOne(Need.Full) || wasComplete)
            {
                break;
            }
        }

        return HasAnyGone();
    }
}

/// <summary>One try of an operation that may lack room. The default value is the first.</summary>
internal readonly record struct Attempt(Effort Effort, long DeletionsSeen);
