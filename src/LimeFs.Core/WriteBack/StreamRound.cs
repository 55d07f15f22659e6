using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// The timed commit of the streams that syncs leave out. Syncs would wait for all of those in one commit, and so come
/// between steps, which go in the order of the disk. A stream's interval runs from its own step in the last round, so
/// the length of a round does not bring the next one forward. For the write-back thread alone.
/// </summary>
internal sealed class StreamRound(
    WriteBackScheduler scheduler, Catalog catalog, OpenFileTable files, Committer committer, Agenda agenda,
    TimeProvider clock)
{
    // 12 MiB hold a sync up for a tenth of a second.
    private const long StepPages = 3072;

    private readonly List<Step> _steps = [];

    // By inode, when its step of the last round began.
    private readonly Dictionary<long, long> _writtenBackAt = [];

    // With no commit since, the syncs have stopped.
    private long _commitsAtEnd;

    // What a step leaves of its streams' interval, for a commit to follow it.
    private TimeSpan _lead;

    public bool IsCalledFor => files.LeftOut.Count > 0 && committer.Commits > _commitsAtEnd;

    private TimeSpan Interval => committer.Backlog.CommitInterval;

    /// <summary>How long to wait before asking again. Zero or less means: run it now.</summary>
    public TimeSpan Wait()
    {
        // Haste does not help a disk that cannot keep up.
        var left = LeftOf(agenda.OldestTimestamp);
        if (left > Interval / 2)
        {
            return left - (Interval / 2);
        }

        Plan();
        var (wait, start) = (left - _lead, TimeSpan.Zero);
        foreach (var step in _steps)
        {
            var lead = _lead > 2 * step.Time ? _lead : 2 * step.Time;
            var latest = LeftOf(step.OldestTimestamp) - lead - start;
            (wait, start) = (latest < wait ? latest : wait, start + step.Time);
        }

        _steps.Clear();
        return CommitDeadline.AllowForGrowth(wait);
    }

    public void Run()
    {
        long start = clock.GetTimestamp();
        var (buffered, oldest) = catalog.VolumeLock.Run(() =>
        {
            Plan();
            return (catalog.Budget.Claimed, agenda.OldestTimestamp);
        });
        try
        {
            WriteSteps(oldest);
            using var ioSlot = scheduler.TakeWritingSlot(IoPriority.WriteBack);
            Commit();
            agenda.Deadline.NoteCommit(buffered, clock.GetElapsedTime(start));
            catalog.VolumeLock.Run(() => agenda.NoteRound(start));
            _commitsAtEnd = committer.Commits;
            _writtenBackAt.Clear();
            _steps.ForEach(step => step.Files.ForEach(file => _writtenBackAt[file.Inode] = step.StartTimestamp));
        }
        finally
        {
            _steps.Clear();
        }
    }

    private TimeSpan LeftOf(long timestamp) => Interval - clock.GetElapsedTime(timestamp);

    private void Commit() => committer.Commit(committer.Backlog.Journals, mayLeaveOut: true);

    private void Plan()
    {
        VolumeLock.AssertHeld();
        _lead = CommitDeadline.LeadFor(Interval, catalog.Budget.Claimed);
        var streams = files.Dirty.Where(file => file is { MayBeLeftOut: true, FreshPages: > 0 });
        foreach (var file in streams.OrderBy(file => file.Growth.LastAddress))
        {
            if (_steps.Count == 0 || _steps[^1].Pages + file.Buffered.Count > StepPages)
            {
                _steps.Add(new Step());
            }

            var step = _steps[^1];
            long oldest = Math.Max(agenda.OldestTimestamp, _writtenBackAt.GetValueOrDefault(file.Inode));
            step.Files.Add(file);
            step.Pages += file.Buffered.Count;
            step.Time += agenda.Deadline.TimeToWrite(file.Buffered.Count, runs: 1);
            step.OldestTimestamp = Math.Min(step.OldestTimestamp, oldest);
        }
    }

    /// <summary>A sync usually commits a step in time. Where none comes, this does.</summary>
    /// <param name="oldest">Of all that a commit would make durable now.</param>
    private void WriteSteps(long oldest)
    {
        var (commits, committedAt) = (committer.Commits, clock.GetTimestamp());
        foreach (var step in _steps)
        {
            using var ioSlot = scheduler.TakeWritingSlot(IoPriority.WriteBack);

            // A commit after every step would only put a late disk further behind.
            bool mayCommit = committer.Commits == commits && clock.GetElapsedTime(committedAt) >= _lead / 4;
            if (mayCommit && LeftOf(oldest) < step.Time + (_lead / 4))
            {
                Commit();
            }

            step.StartTimestamp = clock.GetTimestamp();
            if (committer.Commits != commits)
            {
                (commits, committedAt, oldest) = (committer.Commits, step.StartTimestamp, long.MaxValue);
            }

            oldest = Math.Min(oldest, step.OldestTimestamp);
            scheduler.Step(IoPriority.WriteBack, ranges => ranges.AddRange(step.Files
                .Where(file => file.Buffered.Count > 0)
                .Select(file => new WriteBackRange(file, file.Buffered.Span))));
        }
    }

    private sealed class Step
    {
        public List<OpenFile> Files { get; } = [];

        public long Pages { get; set; }

        /// <summary>How long it should take.</summary>
        public TimeSpan Time { get; set; }

        /// <summary>None of its bytes is older.</summary>
        public long OldestTimestamp { get; set; } = long.MaxValue;

        public long StartTimestamp { get; set; }
    }
}
