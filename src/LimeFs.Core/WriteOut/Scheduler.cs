using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>The thread that writes behind, commits on time and checkpoints. It sleeps for as long as nothing changes.</summary>
internal sealed class Scheduler : IDisposable
{
    // Enough for large requests and for small files to be closed first; little enough to stay in the processor's cache.
    private const long DefaultSweepBytes = 8 << 20;
    private const long DefaultLimitBytes = 32 << 20;

    // Half of what writers may buffer while they wait for it.
    private const long EarlyFlushBytes = 16 << 20;

    // More than the head of a stream, which is freed each time one starts.
    private const long MinReleaseBlocks = 512;
    private const long ReleaseShareDivisor = 64;

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    private readonly Gate _gate;
    private readonly Committer _committer;
    private readonly ChangeLog _log;
    private readonly SpaceBudget _budget;
    private readonly BlockPool _pool;
    private readonly PagePool _pages;
    private readonly NodeBlockPool _nodeMemory;
    private readonly VolumeOptions _options;
    private readonly long _sweepPages;
    private readonly long _limitPages;
    private readonly ManualResetEventSlim _wake = new(initialState: false, spinCount: 0);
    private TimeSpan _commitInterval;
    private Thread? _thread;
    private volatile bool _isStopping;

    // The epoch whose first change has been seen, and when.
    private (long Epoch, long Timestamp) _firstChange;

    public Scheduler(Drive drive, Catalog catalog, WorkingSet open, Superblock superblock, VolumeOptions options)
    {
        (_gate, _log, _budget, _pool, _pages, _nodeMemory, _options) = (catalog.Gate, catalog.Log, catalog.Budget, catalog.Pool, open.Pages, catalog.Cache.Memory, options);
        _committer = new Committer(drive, catalog, open, superblock);
        _commitInterval = options.CommitInterval;
        _limitPages = Blocks.Covering(options.BurstBytes > 0 ? options.BurstBytes : DefaultLimitBytes);

        // A burst starts while there is still room for what arrives as the disk spins up.
        _sweepPages = Math.Max(1, options.BurstBytes > 0 ? _limitPages * 7 / 8 : Blocks.Covering(DefaultSweepBytes));
    }

    public Committer Committer => _committer;

    /// <summary>A writer must sweep, or wait for the sweep in progress, before it buffers more.</summary>
    public bool IsBufferFull => _pages.RentedCount >= _limitPages;

    /// <summary>A delete has freed space that new streams should choose among. With burst= that is not worth waking the disk for.</summary>
    public bool IsReleaseDue => _options.BurstBytes == 0 && _pool.FreedDataBlocks > Math.Max(MinReleaseBlocks, _pool.Free.TotalBlocks / ReleaseShareDivisor);

    private bool IsSweepDue => _budget.Claimed.Pages >= _sweepPages;

    public void Start()
    {
        _thread = new Thread(Work) { IsBackground = true, Name = "limefs-writer" };
        _thread.Start();
    }

    public void SetCommitInterval(TimeSpan interval)
    {
        _gate.Run(() => _commitInterval = interval);
        _wake.Set();
    }

    /// <summary>Call under the gate after a change.</summary>
    public void NoteChange()
    {
        bool isFirst = _firstChange.Epoch != _log.OpenEpoch && _committer.HasOpenChanges;
        if (isFirst)
        {
            _firstChange = (_log.OpenEpoch, _options.Clock.GetTimestamp());
        }

        if (!_wake.IsSet && (isFirst || IsSweepDue || IsReleaseDue || _budget.IsCheckpointDue))
        {
            _wake.Set();
        }
    }

    public void Dispose()
    {
        _isStopping = true;
        _wake.Set();
        _thread?.Join();
        _thread = null;
    }

    private void Work()
    {
        while (true)
        {
            _wake.Reset();
            if (_isStopping)
            {
                return;
            }

            try
            {
                _wake.Wait(DoWhatIsDue());
            }
            catch (FileSystemException)
            {
                // It has been logged. Try again soon, unless the volume has failed for good.
                _wake.Reset();
                if (!_isStopping)
                {
                    _wake.Wait(_committer.HasFailed ? Timeout.InfiniteTimeSpan : RetryPause);
                }
            }
        }
    }

    private static TimeSpan Bounded(TimeSpan wait) => TimeSpan.FromMilliseconds(Math.Clamp(Math.Ceiling(wait.TotalMilliseconds), 1, int.MaxValue));

    /// <summary>Returns how long to sleep.</summary>
    private TimeSpan DoWhatIsDue()
    {
        bool isCheckpointDue, isReleaseDue, isSweepDue;
        TimeSpan? untilCommit;
        using (_gate.Enter())
        {
            NoteChange();
            (isCheckpointDue, isReleaseDue, isSweepDue) = (_budget.IsCheckpointDue, IsReleaseDue, IsSweepDue);
            untilCommit = _committer.HasOpenChanges
                ? CommitDeadline.Wait(_commitInterval, _options.Clock.GetElapsedTime(_firstChange.Timestamp), _budget.Claimed)
                : null;
        }

        if (isCheckpointDue)
        {
            _committer.Checkpoint();
        }
        else if (isReleaseDue || untilCommit <= TimeSpan.Zero || (isSweepDue && _options.BurstBytes > 0))
        {
            _committer.Commit();
        }
        else if (isSweepDue)
        {
            _committer.Sweep();

            // A device that keeps up has time to spare now, which it will not have when somebody waits in fsync.
            if (!_gate.Run(() => IsSweepDue))
            {
                _committer.FlushEarly(EarlyFlushBytes);
            }
        }
        else if (untilCommit is { } wait)
        {
            return Bounded(wait);
        }
        else
        {
            _gate.Run(_log.Trim);
            _nodeMemory.Trim();
            return _pages.TrimIfIdle() ? Timeout.InfiniteTimeSpan : Bounded(_commitInterval);
        }

        return TimeSpan.Zero;
    }
}
