using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using Microsoft.Extensions.Logging;

namespace LimeFs.Core.Disk;

/// <summary>How a volume waits for a disk that has gone.</summary>
/// <param name="Disk">The removable side of the volume's device.</param>
/// <param name="Patience">For how long.</param>
internal sealed record Reconnection(IRemovableDisk Disk, TimeSpan Patience);

/// <summary>A disk that is being waited for.</summary>
/// <param name="Length">So far.</param>
/// <param name="Left">Until the volume fails.</param>
/// <param name="Refusal">Why a disk that has turned up was not taken.</param>
internal sealed record DiskAbsence(TimeSpan Length, TimeSpan Left, string? Refusal);

/// <summary>
/// Makes a disk that is unplugged for a while look like one that has stalled. Its invariants:
/// <list type="bullet">
/// <item>Every write is either kept until the next flush, or flushed before its call returns.</item>
/// <item>An error is passed on only if the disk still answers a read, or has been waited for in vain.</item>
/// <item>No request reaches a disk that is back before all that was kept has been sent again.</item>
/// <item>What a failed write or flush may have cost is not read while the disk is asked whether it has gone.</item>
/// </list>
/// </summary>
internal sealed partial class ReconnectingDevice(
    IBlockDevice device, long seed, VolumeHealth health, MemoryBudget memory, VolumeOptions options) : IBlockDevice
{
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(200);

    // Long enough to find a disk that came back while nobody needed it.
    private static readonly TimeSpan HurriedPatience = TimeSpan.FromSeconds(2);

    private readonly IRemovableDisk _disk = options.Reconnection!.Disk;
    private readonly IMonitor _monitor = options.Platform.NewMonitor();
    private readonly ResendBuffer _kept = new();

    // Null while the disk is not removable.
    private DiskFingerprint? _fingerprint = options.Reconnection.Disk.IsRemovable ? new(device, seed) : null;
    private TimeSpan _patience = options.Reconnection.Patience;
    private BlockRange _notKept;

    // What was unflushed at a failed write or flush. By the next of either, the caller knows of the loss.
    private volatile BlockRange[] _doubted = [];
    private bool _isAsking;
    private int _requests;
    private long? _goneSince;
    private long _servedAt = long.MinValue;
    private string? _refusal;
    private string? _failure;
    private IThread? _search;

    public long SizeBytes => device.SizeBytes;

    /// <summary>Whether the disk has been waited for in vain.</summary>
    public bool HasGivenUp => Volatile.Read(ref _failure) is not null;

    private TimeProvider Clock => options.Platform.Clock;

    private BlockRange[] Unflushed => [.. _kept.Ranges, _notKept];

    public void Read(long offset, Span<byte> destination)
    {
        while (true)
        {
            using var request = Begin(givesWay: true);
            try
            {
                device.Read(offset, destination);
            }
            catch (IOException)
            {
                if (!NoteIfGone())
                {
                    throw;
                }

                continue;
            }

            if (!IsDoubted(offset, destination.Length))
            {
                return;
            }

            AwaitAnswer();
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        for (bool? isKept = null; ;)
        {
            using var request = Begin(givesWay: false);
            (isKept, _doubted) = (isKept ?? Note(offset, parts), []);
            try
            {
                device.Write(offset, parts);
                if (isKept is false)
                {
                    FlushAndForget();
                }

                return;
            }
            catch (IOException)
            {
                if (!NoteIfGoneWithWrites())
                {
                    throw;
                }
            }
        }
    }

    public void Flush()
    {
        while (true)
        {
            using var request = Begin(givesWay: false);
            _doubted = [];
            try
            {
                FlushAndForget();
                return;
            }
            catch (IOException)
            {
                if (!NoteIfGoneWithWrites())
                {
                    throw;
                }
            }
        }
    }

    /// <summary>The device has another disk from now on. The caller holds the I/O slot, and has flushed.</summary>
    public void NoteMoved() => _fingerprint = _disk.IsRemovable ? new DiskFingerprint(device, seed) : null;

    /// <summary>A spool has taken a commit, so the wait for the disk has cost nothing, and starts over.</summary>
    public void NoteServed() => Volatile.Write(ref _servedAt, Clock.GetTimestamp());

    public void NoteDiscarding(BlockRange blocks) => _fingerprint?.Forget(blocks);

    /// <summary>Null while the disk is there. One that has gone while it was idle is looked for from now on.</summary>
    public DiskAbsence? FindAbsence()
    {
        using (_monitor.Hold())
        {
            if (_goneSince is null && _failure is null && _disk.IsGone)
            {
                StartSearch();
            }

            return _goneSince is { } since ? new DiskAbsence(Clock.GetElapsedTime(since), TimeLeft(), _refusal) : null;
        }
    }

    /// <summary>For an unmount: from now on a disk is waited for only a moment.</summary>
    public void Hurry()
    {
        using (_monitor.Hold())
        {
            _patience = _patience < HurriedPatience ? _patience : HurriedPatience;
        }
    }

    public void Dispose()
    {
        using (_monitor.Hold())
        {
            _patience = TimeSpan.Zero;
            _monitor.PulseAll();
        }

        _search?.Join();
        _kept.Dispose();
    }

    private TimeSpan TimeLeft()
    {
        var waited = Clock.GetElapsedTime(Math.Max(_goneSince!.Value, Volatile.Read(ref _servedAt)));
        return _patience > waited ? _patience - waited : TimeSpan.Zero;
    }

    /// <summary>False if the write could be needed again, and is not kept.</summary>
    private bool Note(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        if (_fingerprint is null)
        {
            return true;
        }

        _fingerprint.NoteWritten(offset, parts);
        bool isKept = _kept.TryAdd(offset, parts, memory.ResendBytes);
        _notKept = isKept ? default : new BlockRange(offset / Blocks.Size, parts.TotalBytes() / Blocks.Size);
        return isKept;
    }

    private void FlushAndForget()
    {
        device.Flush();
        _fingerprint?.NoteFlushed();
        _kept.Clear();
        _notKept = default;
    }

    private Request Begin(bool givesWay)
    {
        using (_monitor.Hold())
        {
            while (_goneSince is not null)
            {
                if (givesWay && _disk.IsCallerKilled)
                {
                    throw FileSystemException.Interrupted();
                }

                _monitor.Wait(givesWay ? LookInterval : Timeout.InfiniteTimeSpan);
            }

            _requests += _failure is null ? 1 : throw new IOException(_failure);
            return new Request(this);
        }
    }

    private void End()
    {
        using (_monitor.Hold())
        {
            if (--_requests == 0 && _goneSince is not null)
            {
                _monitor.PulseAll();
            }
        }
    }

    // A bad sector, or a disk that refuses to write, leaves at least one superblock readable.
    private bool Answers()
    {
        using var block = new AlignedBuffer(Blocks.Size);
        var addresses = SuperblockSet.Addresses(device.SizeBytes / Blocks.Size);
        return addresses.Any(address => device.TryRead(address, block.GetSpan()));
    }

    /// <summary>After an error, and still within its request.</summary>
    private bool NoteIfGone()
    {
        bool answers = _fingerprint is null || Answers();
        using (_monitor.Hold())
        {
            if (!answers && _goneSince is null)
            {
                StartSearch();
            }

            return _goneSince is not null;
        }
    }

    private bool NoteIfGoneWithWrites()
    {
        Volatile.Write(ref _isAsking, true);
        _doubted = Unflushed;
        try
        {
            return NoteIfGone();
        }
        finally
        {
            using (_monitor.Hold())
            {
                _isAsking = false;
                _monitor.PulseAll();
            }
        }
    }

    private bool IsDoubted(long offset, int bytes) => _doubted is not [] and var doubted
        && doubted.Any(BlockRange.Between(offset / Blocks.Size, Blocks.Covering(offset + bytes)).Overlaps);

    /// <summary>Returns if the disk has gone, and will be sent its writes again.</summary>
    private void AwaitAnswer()
    {
        using (_monitor.Hold())
        {
            while (_isAsking)
            {
                _monitor.Wait();
            }

            if (_goneSince is null)
            {
                throw new IOException("the device failed before it had flushed what was to be read");
            }
        }
    }

    private void StartSearch()
    {
        _search = options.Platform.StartThread("limefs-reconnect", Search);
        _goneSince = Clock.GetTimestamp();
    }

    private void Search()
    {
        string? failure;
        try
        {
            failure = AwaitDisk();
        }
        catch (Exception error)
        {
            failure = error.Message;
        }

        TimeSpan length;
        using (_monitor.Hold())
        {
            length = Clock.GetElapsedTime(_goneSince!.Value);
            (_goneSince, _refusal, _failure, _doubted) = (null, null, failure, []);
            _monitor.PulseAll();
        }

        if (failure is null)
        {
            LogBack(options.Logger, length.TotalSeconds);
            health.Ledger.NoteOutage(new Outage(OutageKind.Disconnect, health.Ledger.NowNanoseconds, length));
        }
        else
        {
            health.Fail(new IOException(failure));
        }
    }

    /// <summary>Returns null once the disk is back and has all that it had, or else why it is not.</summary>
    private string? AwaitDisk()
    {
        using (_monitor.Hold())
        {
            while (_requests > 0)
            {
                _monitor.Wait();
            }
        }

        LogGone(options.Logger, _patience.TotalSeconds);
        var unflushed = Unflushed;
        while (true)
        {
            _disk.Detach();
            if (_disk.TryAttach(disk => _fingerprint!.Compare(disk, unflushed), out string? refusal) && TryResend())
            {
                return null;
            }

            if (refusal is not null && refusal != _refusal)
            {
                health.Log(refusal);
            }

            using (_monitor.Hold())
            {
                _refusal = refusal ?? _refusal;
                if (TimeLeft() == TimeSpan.Zero)
                {
                    return $"the disk was disconnected, and {_refusal ?? "has not come back"}";
                }

                _monitor.Wait(LookInterval);
            }
        }
    }

    private bool TryResend()
    {
        try
        {
            _kept.WriteTo(device);
            return true;
        }
        catch (IOException)
        {
            if (Answers())
            {
                throw;
            }

            return false;
        }
    }

    [LoggerMessage(LogLevel.Warning, "The disk has gone. Writes go to memory, and it is awaited for {Seconds:0.#} s.")]
    private static partial void LogGone(ILogger logger, double seconds);

    [LoggerMessage(LogLevel.Warning, "The disk is back after {Seconds:0.0} s, and nothing is lost.")]
    private static partial void LogBack(ILogger logger, double seconds);

    private readonly ref struct Request(ReconnectingDevice owner)
    {
        public void Dispose() => owner.End();
    }
}
