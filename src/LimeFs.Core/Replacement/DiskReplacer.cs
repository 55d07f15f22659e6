using LimeFs.Core.Disk;
using LimeFs.Core.Health;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Replacement;

/// <summary>How far a move has got.</summary>
/// <param name="CopiedBytes">In this run.</param>
/// <param name="LeftBytes">As things stand; recorders add to it.</param>
/// <param name="UnreadableBytes">Of files and of anything else.</param>
internal sealed record MoveTally(long CopiedBytes, long LeftBytes, long UnreadableBytes);

/// <summary>
/// Moves the volume to another disk while it is in use. It copies what is used, then what was written meanwhile, and
/// last of all holds the I/O slot for a checkpoint that both disks get. Its invariants:
/// <list type="bullet">
/// <item>The new disk is marked as incoming before anything else is written there.</item>
/// <item>The old disk is retired only once all is durable on the new one, and is the volume until then.</item>
/// <item>That includes each file's list of the blocks that could not be copied.</item>
/// <item>From then on nothing is written to the old disk, and the new one can be completed from it.</item>
/// </list>
/// </summary>
internal sealed class DiskReplacer(
    Drive drive, ReconnectingDevice? link, WriteBackScheduler scheduler, HealthKeeper keeper, UsedBlockFinder finder,
    BadSectorNotes badSectors, VolumeOptions options)
{
    // A disk with more is no longer worth counting.
    private const int MostCountedBlocks = 100_000;

    // What a power cut makes an unmounted volume copy again.
    private const long NoteIntervalBlocks = (1L << 30) / Blocks.Size;

    private static readonly BlockRange[] ReservedParts =
    [
        BlockRange.Between(MoveNote.Address + 1, Superblock.ReservedBlocks / 2),
        BlockRange.Between((Superblock.ReservedBlocks / 2) + 1, Superblock.ReservedBlocks),
    ];

    // A block may be copied several times.
    private readonly HashSet<long> _unreadable = [];

    // The note on the disk that the drive's uncopied blocks are meant for, unless that may have dropped some.
    private MoveNote? _note;

    // What that disk was marked with.
    private Superblock? _incoming;

    // Nobody else changes it, so its journal can stay closed, and then tells whether it has changed since.
    private bool IsUnmounted => !options.BackgroundWork;

    private Superblock Superblock => scheduler.Superblock;

    /// <summary>A run that is stopped goes on in the next, while the volume stays open or else unchanged.</summary>
    public MoveTally Run(DiskMove move, Action<MoveTally> onProgress, CancellationToken cancellation)
    {
        RequireFit(move.Target);
        var (note, uncopied) = Begin(move, cancellation);
        var target = new MoveTarget(move.Target, options.Platform);
        using var copier = new BlockCopier(drive, scheduler, target);
        MoveTally Tally() => new(
            Blocks.ToBytes(copier.CopiedBlocks), Blocks.ToBytes(uncopied.Count), Blocks.ToBytes(_unreadable.Count));
        void NoteProgress()
        {
            target.Finish();
            move.RequireNoObstacle();
            if (IsUnmounted)
            {
                keeper.Tend(CancellationToken.None);
                scheduler.CloseJournal();
            }

            note = note with { JournalId = Superblock.JournalId, NextBlock = uncopied.FindFrom(0) };
            note.Write(move.Target, Superblock.Seed);
        }

        long notedBlocks = 0;
        void CopyRound()
        {
            for (var run = default(BlockRange); !(run = uncopied.Take(run.End, BlockCopier.StepBlocks)).IsEmpty;)
            {
                NoteUnreadable(copier.Copy(run));
                onProgress(Tally());
                if (cancellation.IsCancellationRequested || copier.CopiedBlocks - notedBlocks >= NoteIntervalBlocks)
                {
                    NoteProgress();
                    (notedBlocks, _note) = (copier.CopiedBlocks, cancellation.IsCancellationRequested ? note : null);
                    if (_note is not null)
                    {
                        throw new OperationCanceledException(cancellation);
                    }
                }
            }
        }

        var rounds = new CopyRounds();
        long earlierBlocks;
        CopyRound();
        do
        {
            keeper.Tend(CancellationToken.None);
            scheduler.CheckpointFully();
            earlierBlocks = copier.CopiedBlocks;
            CopyRound();
        }
        while (rounds.CallForAnother(copier.CopiedBlocks - earlierBlocks, uncopied.Count));

        keeper.Tend(CancellationToken.None);
        NoteProgress();
        WriteBackToBoth(target);
        HashSet<BlockRange> listed = [];
        while (Conclude(move, note, copier, target, listed) is [_, ..] unreadable)
        {
            NoteUnreadable(unreadable);
            listed.UnionWith(unreadable);
            keeper.Tend(CancellationToken.None);
        }

        keeper.Tend(CancellationToken.None);
        return Tally();
    }

    private void RequireFit(IBlockDevice target)
    {
        drive.Health.RequireWritable();
        if (!Superblock.IsFormat2)
        {
            throw new LimeFsException("the volume is of format 1; unmount it, and run 'limefs upgrade' on it first");
        }

        if (target.SizeBytes < Blocks.ToBytes(Superblock.TotalBlocks))
        {
            throw new LimeFsException("the new disk is smaller than the volume; choose one that is at least as large");
        }
    }

    private (MoveNote Note, UncopiedBlocks Uncopied) Begin(DiskMove move, CancellationToken cancellation)
    {
        var found = MoveNote.Read(move.Target, Superblock.Seed);
        var (stopped, area) = (_note, Superblock.DataArea);
        _note = null;
        if (found is not null && found == stopped && drive.Uncopied is { } kept && kept.Area == area)
        {
            return (found, kept);
        }

        bool isUnchanged = IsUnmounted && Superblock.JournalState.IsClosed && found?.JournalId == Superblock.JournalId;
        long from = isUnchanged ? Math.Max(found!.NextBlock, area.Start) : area.Start;
        var note = new MoveNote(Guid.NewGuid(), Superblock.JournalId, from, move.OldPath);
        _incoming = Superblock;
        MoveNote.MarkIncoming(move.Target, _incoming);
        note.Write(move.Target, Superblock.Seed);
        var uncopied = new UncopiedBlocks(area);
        using (scheduler.TakeIoSlot(IoPriority.WriteBack))
        {
            drive.Uncopied = uncopied;
        }

        _unreadable.Clear();
        finder.AddTo(uncopied, BlockRange.Between(from, area.End), cancellation);
        return (note, uncopied);
    }

    private void NoteUnreadable(List<BlockRange> unreadable)
    {
        foreach (var range in unreadable)
        {
            var blocks = range.Split(1).Select(block => block.Start);
            _unreadable.UnionWith(blocks.TakeWhile(_ => _unreadable.Count < MostCountedBlocks));
            badSectors.Note(range);
        }
    }

    private static List<BlockRange> CopyRest(UncopiedBlocks uncopied, BlockCopier copier)
    {
        List<BlockRange> unreadable = [];
        for (var run = default(BlockRange); !(run = uncopied.Take(run.End, BlockCopier.StepBlocks)).IsEmpty;)
        {
            unreadable.AddRange(copier.Copy(run));
        }

        return unreadable;
    }

    // Syncs come between these steps, and would have to wait for the same work in the last I/O slot.
    private void WriteBackToBoth(MoveTarget target)
    {
        for (long steps = scheduler.CountStepsBehind(); steps > 0; steps--)
        {
            using (scheduler.TakeIoSlot(IoPriority.Bulk))
            {
                Mirror(target, () => scheduler.Step(IoPriority.Bulk, scheduler.Backlog.ChooseLargest));
            }

            target.Finish();
        }
    }

    // Reading it back would cost a seek for each stream once more, while syncs wait.
    private void Mirror(MoveTarget target, Action write)
    {
        drive.Mirror = target;
        try
        {
            write();
        }
        finally
        {
            drive.Mirror = null;
        }
    }

    /// <summary>Switches to the new disk, unless it returns bad blocks that their files have yet to list.</summary>
    private List<BlockRange> Conclude(
        DiskMove move, MoveNote note, BlockCopier copier, MoveTarget target, HashSet<BlockRange> listed)
    {
        using var ioSlot = DiskSlot.Take(drive, scheduler, IoPriority.WriteBack);
        Mirror(target, () => scheduler.CheckpointFully(next => next));
        var unreadable = CopyRest(drive.Uncopied!, copier);
        if (!listed.IsSupersetOf(unreadable))
        {
            return unreadable;
        }

        Array.ForEach(ReservedParts, part => copier.Copy(part));
        target.StartFlush();
        target.Finish();
        if (!MoveNote.CanComplete(_incoming!, Superblock))
        {
            MoveNote.MarkIncoming(move.Target, Superblock);
        }

        move.RequireNoObstacle();
        try
        {
            SuperblockSet.Write(drive, note.Retire(Superblock));
            SuperblockSet.Write(move.Target, Superblock);
        }
        catch (IOException error)
        {
            // The old disk may be retired, and so must not be written again, not even to record this.
            keeper.MayWrite = false;
            throw drive.Health.Fail(new IOException(
                $"{error.Message}; unmount the volume, and run the same 'limefs replace' on its old disk", error));
        }

        drive.Uncopied = null;
        move.SwitchOver();
        link?.NoteMoved();
        drive.Health.Ledger.Update(record => record with { BadBlocks = [] });
        return [];
    }
}
