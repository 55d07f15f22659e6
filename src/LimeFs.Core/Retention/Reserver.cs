using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Control;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>
/// Gets an fallocate all its room, or deletes nothing. It first picks enough <see cref="Victims"/>, which then cannot
/// be taken from it, and earmarks the room against other writers. Only then does it delete.
/// </summary>
internal sealed class Reserver(
    Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, IPlatform platform, RuleBook book, Reaper reaper)
{
    // Victims beyond the need are not deleted. They let recorders use as much of the free space meanwhile.
    private const long SlackBlocks = (256 << 20) / Blocks.Size;

    // Beyond it a file's extents are not counted, and each block passes for one.
    private const int MostExtents = 4096;

    // A file that takes less of a limit on size is a recording like the others, and not worth a look at them all.
    private const int LargeShareDivisor = 4;

    private readonly ILock _picking = platform.NewLock();

    private SpaceBudget Budget => catalog.Budget;

    public bool HasRules => book.HasRules;

    /// <summary>The caller holds the file's write lock, and takes the earmark off afterwards.</summary>
    /// <param name="file">Gets the earmark.</param>
    /// <param name="range">Where it is to have blocks.</param>
    /// <param name="extraBlocks">To be free besides.</param>
    public void Reserve(OpenFile file, BlockRange range, long extraBlocks)
    {
        Invariant.Assert(file.WriteLock.IsHeld);
        if (!HasRules)
        {
            return;
        }

        // Buffered pages have claimed blocks of their own, which would be counted twice.
        scheduler.WriteBack(file);
        long blocks = CountHoles(file.Inode, range);
        if (blocks + extraBlocks == 0)
        {
            return;
        }

        if (blocks > 0)
        {
            RequireWithinSizes(file, blocks);
        }

        blocks += extraBlocks;
        if (catalog.VolumeLock.Run(() => TryTakeRoom(file, blocks)))
        {
            return;
        }

        book.Census!.Finish();
        using var picking = _picking.Hold();
        var victims = new Victims(file.Room, platform);
        try
        {
            catalog.VolumeLock.Run(() => open.Inodes.Victims = victims);
            Pick(victims, blocks, heldBlocks: file.Room.EarmarkedBlocks);
            while (!catalog.VolumeLock.Run(() => TryTakeRoom(file, blocks)) && reaper.DeleteOne(Need.Full))
            {
                scheduler.Pause();
            }
        }
        finally
        {
            catalog.VolumeLock.Run(() => open.Inodes.Victims = null);
            victims.End();
        }
    }

    private long CountHoles(long inode, BlockRange range)
    {
        long holes = range.Length;
        for (var left = range; !left.IsEmpty; catalog.VolumeLock.LetOthersIn())
        {
            var step = catalog.VolumeLock.Run(() => catalog.Extents.FirstStepOf(inode, left));
            holes -= catalog.VolumeLock.Run(() => catalog.Extents.Within(inode, step).Sum(extent => extent.Length));
            left = BlockRange.Between(step.End, range.End);
        }

        return holes;
    }

    private bool TryTakeRoom(OpenFile file, long blocks)
    {
        bool isFree = Spare(file.Room.EarmarkedBlocks, freedExtents: 0) >= blocks;
        if (isFree)
        {
            file.Room.Earmark(Budget.WithMargin(blocks, moreExtents: 0));
        }

        return isFree;
    }

    // The rule would delete all other files, and then this one.
    private void RequireWithinSizes(OpenFile file, long blocks)
    {
        long bytes = Blocks.ToBytes(file.Record.AllocatedBlocks + blocks);
        var near = catalog.VolumeLock.Run(() => LimitsAbove(file, LargeShareDivisor * bytes));
        if (near.Exists(rule => rule.Terms!.MaxBytes < bytes) || (near.Count > 0 && WouldEmpty(near, file, blocks)))
        {
            throw new FileSystemException(Errno.NoSpace, "the file would not fit under its folder's --max-size");
        }
    }

    private List<StoredRule> LimitsAbove(OpenFile file, long belowBytes)
    {
        bool IsBelow(StoredRule rule) => rule.Terms?.MaxBytes < belowBytes;
        var folders = book.Rules.Values.Any(IsBelow) && open.Inodes.IsLiveDirectory(file.Record.Parent)
            ? open.Inodes.Ancestry(file.Record.Parent)
            : [];
        return [.. folders.Select(up => book.Rules.GetValueOrDefault(up.Inode)).OfType<StoredRule>().Where(IsBelow)];
    }

    /// <summary>Whether what a rule may never delete would be over its limit with the file, and is not now.</summary>
    private bool WouldEmpty(List<StoredRule> limits, OpenFile file, long blocks)
    {
        book.Census!.Finish();
        var chooser = catalog.VolumeLock.Run(() => book.ChooserFor(book.Rules.Values));
        var rules = limits.Select(stored => chooser.Rules.ByFolder.GetValueOrDefault(stored.Folder)).OfType<Rule>();
        var within = rules.Where(rule => !rule.IsOverSize).ToList();
        catalog.VolumeLock.Run(() => chooser.Rules.Add(file.Record.Parent, blocks, files: 0));
        bool DeleteInThought()
        {
            if (!within.Exists(rule => rule.IsOverSize) || !chooser.Step(Need.Room, out var choice))
            {
                return false;
            }

            chooser.WithNamesakes(choice).ForEach(file => chooser.Imagine(file));
            return true;
        }

        while (chooser.RunStep(DeleteInThought))
        {
            catalog.VolumeLock.LetOthersIn();
        }

        // Young files and other recordings come free in time, and must not stop a recorder meanwhile.
        long openBlocks = catalog.VolumeLock.Run(() => open.Files.Writers.Where(inode => inode != file.Inode)
            .Sum(inode => open.Inodes.Get(inode).AllocatedBlocks));
        return within.Exists(rule => Blocks.ToBytes(rule.UsedBlocks - openBlocks) > rule.Terms!.MaxBytes
            && !rule.Findings.EverSeen.HasFlag(Protections.Young));
    }

    private long CountExtents(Choice file)
    {
        int count = catalog.Extents.Within(file.Entry.Inode, ExtentIndex.From(0)).Take(MostExtents).Count();
        return count < MostExtents ? count : file.Record.AllocatedBlocks;
    }

    private long Spare(long moreBlocks, long freedExtents) =>
        Budget.Offer(open.Orphans.ReclaimableBlocks + moreBlocks - Budget.EarmarkedBlocks, freedExtents)
            .AvailableBlocks;

    /// <summary>Ends with the room promised, or throws.</summary>
    private void Pick(Victims victims, long blocks, long heldBlocks)
    {
        var chooser = catalog.VolumeLock.Run(() => book.ChooserFor(book.Rules.Values));
        long freedExtents = 0;
        bool TryPromise(long slackBlocks)
        {
            bool isEnough = Spare(heldBlocks + victims.Blocks - slackBlocks, freedExtents) >= blocks;
            victims.Promise(isEnough ? Budget.WithMargin(blocks, freedExtents) : 0);
            return isEnough;
        }

        bool PickNext()
        {
            bool isAnyLeft = chooser.Step(Need.Reservation, out var choice);
            var going = chooser.WithNamesakes(choice);
            freedExtents += going.Sum(CountExtents);
            going.ForEach(file => victims.Add(file.Entry.Inode, chooser.Imagine(file)));
            return isAnyLeft;
        }

        for (; !catalog.VolumeLock.Run(() => TryPromise(SlackBlocks)); catalog.VolumeLock.LetOthersIn())
        {
            if (chooser.RunStep(PickNext))
            {
                continue;
            }

            if (catalog.VolumeLock.Run(() => TryPromise(slackBlocks: 0)))
            {
                return;
            }

            // A checkpoint replaces the worst cases with facts.
            scheduler.CheckpointFully();
            if (!catalog.VolumeLock.Run(() => TryPromise(slackBlocks: 0)))
            {
                throw new FileSystemException(
                    Errno.NoSpace, "the volume would lack room even without all that its rules may delete");
            }

            return;
        }
    }
}
