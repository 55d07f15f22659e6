using System.Runtime.ExceptionServices;
using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Monitoring;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using LimeFs.Layout.Extents;
using Microsoft.Extensions.Logging;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>A mount's open volume, with its lock and its background job, as the control protocol sees it.</summary>
internal sealed class MountedVolume : IControlTarget, IDisposable
{
    private readonly VolumeDevice _device;
    private readonly MountService _service;
    private readonly JobRunner _jobs;
    private readonly ILogger _logger;
    private readonly Lock _stateChange = new();

    // Not disposed: the volume may fail while it closes.
    private readonly ManualResetEventSlim _failed = new();
    private bool _isClosed;
    private ExceptionDispatchInfo? _closingFailure;

    public MountedVolume(
        VolumeDevice device, FuseSession session, MountService service, MountOptions options, MountJob? job,
        ILogger logger)
    {
        var (defaults, state) = (new VolumeOptions(), service.State);
        (_device, _service, _logger) = (device, service, logger);
        device.Bay.Changed += path => state.Image = path ?? "";
        var watched = new WatchedDevice(device.Blocks);
        Volume = Volume.Open(watched, new VolumeOptions
        {
            ReadOnly = options.IsReadOnly,
            CommitInterval = options.CommitInterval ?? defaults.CommitInterval,
            BurstBytes = options.BurstBytes ?? defaults.BurstBytes,
            AskedCacheBytes = options.CacheBytes,
            BufferBytes = options.BufferBytes,
            Seeks = options.Seeks,
            Allocator = options.Allocator ?? defaults.Allocator,
            ServesDamagedData = options.ServesDamagedData ?? defaults.ServesDamagedData,
            ReadHostTime = HostClock.Read,
            Reconnection = device.PrepareReconnection(options.ReconnectTime),
            OpenSpool = path => SpoolFile.Open(path, writable: device.CanBeWritten),
            SpoolPath = service.Supervisor?.Connection is not null && VolumeSpools.IsInPlace(device.Superblock)
                ? null
                : options.SpoolPath,
            SyncsFilesAlone = options.SyncsFilesAlone,
            Takeover = service.DescribeTakeover(),
            Listener = new VolumeEvents(session, _failed, state),
            Logger = logger,
        });
        if (Volume is { Superblock: { IsSpoolInUse: true, Spool: { } link }, Spools.Problem: { } problem })
        {
            logger.Warn(new SpoolMissingException(link.Path, problem).Warning);
        }

        Monitor = new MountMonitor(Volume, watched, () => service.Describe(Volume, device.Bay, options));
        _jobs = new JobRunner(Volume, job is null ? null : WithMoves(job), state, logger);
        MemoryWatch = new MemoryWatch(Volume, ReleaseMemory, logger);
    }

    public Volume Volume { get; }

    public ISpoolTarget Spools => new VolumeSpools(Volume, _stateChange);

    public MountMonitor Monitor { get; }

    public MemoryWatch MemoryWatch { get; }

    /// <summary>Set once the volume has turned read-only by itself.</summary>
    public WaitHandle Failed => _failed.WaitHandle;

    public string Image => _device.Path;

    public MountIdentity Identify()
    {
        var superblock = Volume.Superblock;
        return new MountIdentity(
            superblock.Uuid,
            superblock.Label,
            superblock.Mode == VolumeMode.Log,
            Volume.IsReadOnly,
            Blocks.ToBytes(superblock.TotalBlocks),
            Image,
            Environment.ProcessId);
    }

    public MountCounters GetCounters() => Volume.GetCounters() with
    {
        KernelRequests = Worker.Current.Pool.Requests,
        AllocatedBytes = GC.GetTotalAllocatedBytes(precise: true),
    };

    public long? GetInodeBlock(long inode) => Volume.Layout.GetInodeBlocks(inode) is [var first, ..] ? first : null;

    public int GetExtents(long inode, long fromBlock, Span<Extent> extents) =>
        Volume.Layout.GetExtents(inode, fromBlock, extents);

    public IEnumerable<BlockRange> GetFreeExtents() => Checkpointed().GetFreeExtents();

    public IEnumerable<BlockRange> GetMetadataBlocks() => Checkpointed().GetMetadataBlocks();

    public void SetLabel(string label) => RequireWritable().SetLabel(label);

    public void Grow()
    {
        lock (_stateChange)
        {
            _device.Bay.RefreshSize();
            if (_device.Blocks.SizeBytes / Blocks.Size > RequireWritable().Superblock.TotalBlocks)
            {
                // A cleaner's plan is for the old geometry.
                _jobs.Stop();
                Volume.Grow();
            }
        }
    }

    public void SetReadOnly(bool isReadOnly)
    {
        lock (_stateChange)
        {
            if (isReadOnly)
            {
                _jobs.Stop();
                Volume.SetReadOnly(true);
                _device.SetExclusive(false);
            }
            else if (Volume.Failure is { } failure)
            {
                throw new LimeFsException(
                    $"{Image} turned read-only after an error ({failure}). Unmount it, and run 'limefs fsck' on it.");
            }
            else
            {
                _device.SetExclusive(true);
                try
                {
                    Volume.SetReadOnly(false);
                }
                catch (FileSystemException) when (Volume is { IsReadOnly: true, Failure: null })
                {
                    _device.SetExclusive(false);
                    throw;
                }
            }

            _service.State.Facts.IsReadOnly = isReadOnly;
        }
    }

    /// <summary>Discards free blocks, and returns how many.</summary>
    public long Trim(BlockRange range, long leastBlocks, Func<bool> isGivenUp)
    {
        void Discard(BlockRange blocks)
        {
            var (offset, lengthBytes) = (Blocks.ToBytes(blocks.Start), Blocks.ToBytes(blocks.Length));
            if ((isGivenUp() ? LibC.EINTR : _device.Bay.Discard(offset, lengthBytes)) is not 0 and var error)
            {
                throw new FileSystemException((Errno)error);
            }
        }

        return _device.Bay.MayDiscard
            ? Volume.Trim(range, leastBlocks, Discard)
            : throw new FileSystemException((Errno)LibC.EOPNOTSUPP);
    }

    public void SetCommitInterval(TimeSpan interval)
    {
        Volume.SetCommitInterval(interval);
        _service.State.Facts.CommitTicks = interval.Ticks;
    }

    public void Restart() => _service.Restart(Volume, _device.Bay);

    public void ResumeJob() => _jobs.Resume();

    public long StartJob(byte[] request) => _jobs.Start(request, Niceness.Of(Worker.Current.Buffer.Header.ProcessId));

    public JobStatus PollJob(long job) => _jobs.Poll(job);

    public void CancelJob(long job) => _jobs.Cancel(job);

    /// <summary>Leaves the image whole and unlocked. If that fails, a second call fails in the same way.</summary>
    public void Close(bool handsOver = false)
    {
        if (!_isClosed)
        {
            _isClosed = true;
            try
            {
                MemoryWatch.Dispose();
                _jobs.Dispose();
                Action close = handsOver ? Volume.HandOver : Volume.Close;
                close();
                _logger.Closed(Image);
            }
            catch (Exception failure)
            {
                _closingFailure = ExceptionDispatchInfo.Capture(failure);
            }

            _device.Dispose();
        }

        _closingFailure?.Throw();
    }

    /// <summary>Closes it, if that has not been tried yet.</summary>
    public void Dispose()
    {
        if (!_isClosed)
        {
            Close();
        }
    }

    private MountJob WithMoves(MountJob others) => (volume, request, report, cancellation) =>
    {
        if (MoveJob.DecodeRequest(request) is not { } target)
        {
            others(volume, request, report, cancellation);
            return;
        }

        void Report(MoveTally tally) => report(MoveJob.EncodeReport(tally));
        (_service.State.NextImage, _service.IsMoving) = (target, true);
        try
        {
            Report(MoveJob.Run(RequireWritable(), _device.Bay, target, Report, cancellation));
            _logger.Moved(Image);
        }
        finally
        {
            _service.IsMoving = false;
        }
    };

    private Volume RequireWritable() => Volume.IsReadOnly
        ? throw new LimeFsException($"{Image} is mounted read-only. Unmount it, or remount it writable.")
        : Volume;

    private void ReleaseMemory()
    {
        lock (_stateChange)
        {
            Volume.ReleaseMemory();
        }
    }

    // Changed metadata has no place, and freed blocks are not free, before a checkpoint.
    private LayoutQueries Checkpointed()
    {
        if (!Volume.IsReadOnly)
        {
            Volume.Checkpoint();
        }

        return Volume.Layout;
    }
}
