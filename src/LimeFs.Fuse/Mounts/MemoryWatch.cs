using LimeFs.Core;
using LimeFs.Core.Resources;
using LimeFs.Format.Text;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// Has the volume's budget follow the memory limit, and gives memory back when it is short. To the kernel the buffers
/// are a program's heap, not dirty pages: it cannot write them out, and would sooner kill the process that holds them.
/// It looks when the kernel reports stalls, and, as some kernels never do, now and then while the mount is in use.
/// </summary>
internal sealed unsafe partial class MemoryWatch : IDisposable
{
    private const int LookMilliseconds = 2000;

    // With stalls, memory is short with less than a third left: room for the buffers of two daemons, and some.
    private const int StallingDivisor = 3;

    // Without that sign it takes a tenth, or less than twice what the daemon could give back.
    private const int ShortDivisor = 10;

    // Less would not be worth waking a disk for.
    private const long LeastReleasedBytes = 2 << 20;

    // With more, the collector's own margins are wide enough.
    private const long AmpleBytes = 1L << 30;

    private readonly Volume _volume;
    private readonly Action _release;
    private readonly ILogger _logger;
    private readonly SafeFileHandle? _stalls = MemoryShortage.TryOpenStallReports();
    private readonly int _wakeEvent = SystemCalls.Require(LibC.eventfd(0, LibC.O_CLOEXEC), "eventfd");
    private readonly Thread _thread;
    private long _nextLookMilliseconds;
    private long _heapBytes;
    private volatile bool _isStopping;

    public MemoryWatch(Volume volume, Action release, ILogger logger)
    {
        (_volume, _release, _logger) = (volume, release, logger);
        WarnIfScaledDown();
        _thread = new Thread(Run) { Name = "limefs memory", IsBackground = true };
        _thread.Start();
    }

    public MemoryBudget Budget => _volume.Memory;

    /// <summary>Call for each request. It costs a look at a coarse clock.</summary>
    public void NoteActivity()
    {
        if (Environment.TickCount64 is var now && now >= _nextLookMilliseconds && !_isStopping)
        {
            _nextLookMilliseconds = now + LookMilliseconds;
            Wake();
        }
    }

    public void Dispose()
    {
        _isStopping = true;
        Wake();
        _thread.Join();
        _stalls?.Dispose();
        _ = LibC.close(_wakeEvent);
    }

    /// <summary>Tasks also stall with memory to spare: on compaction, or at the limit of another cgroup.</summary>
    internal static bool IsShort(MemoryState memory, long releasableBytes, bool hasStalled)
    {
        var (limit, available) = memory;
        long leastBytes = Math.Max(limit / ShortDivisor, Math.Min(2 * releasableBytes, limit / 4));
        return hasStalled
            ? available <= limit / StallingDivisor
            : available < leastBytes && releasableBytes >= LeastReleasedBytes;
    }

    [LoggerMessage(
        LogLevel.Warning,
        "The sizes asked for do not fit in {Limit} of memory. Written data gets {Buffer}, and the cache {Cache}.")]
    private static partial void LogScaledDown(ILogger logger, string limit, string buffer, string cache);

    private void Wake() => Interop.Write(_wakeEvent, BitConverter.GetBytes(1L), sizeof(long));

    private void WarnIfScaledDown()
    {
        if (_volume.Memory is { IsScaledDown: true } budget)
        {
            var (buffer, cache) = (ByteSize.Format(budget.BufferBytes), ByteSize.Format(budget.CacheBytes));
            LogScaledDown(_logger, ByteSize.Format(budget.LimitBytes), buffer, cache);
        }
    }

    // The collector knows the cgroup's limit, but not how much of it the buffers take.
    private void LimitHeap()
    {
        long wanted = Budget.HeapBytes;
        if (wanted == _heapBytes || (_heapBytes == 0 && Budget.LimitBytes > AmpleBytes))
        {
            return;
        }

        // Nothing may fail for the limit's sake while memory is still held that the new shares will let go.
        if (GC.GetGCMemoryInfo().TotalCommittedBytes > wanted / 2)
        {
            _release();
            HeapTrimmer.Collect();
        }

        _heapBytes = HeapTrimmer.TryLimit(wanted) ? wanted : _heapBytes;
    }

    private void Run()
    {
        Span<byte> count = stackalloc byte[sizeof(long)];
        var watched = stackalloc pollfd[]
        {
            new() { fd = _stalls?.Descriptor() ?? -1, events = LibC.POLLPRI },
            new() { fd = _wakeEvent, events = LibC.POLLIN },
        };
        for (int timeout = Timeout.Infinite; LibC.poll(watched, 2, timeout) is var ready && !_isStopping;)
        {
            if (ready > 0 && watched[1].revents != 0)
            {
                Interop.Read(_wakeEvent, count, count.Length);
            }

            watched[0].fd = (watched[0].revents & LibC.POLLERR) != 0 ? -1 : watched[0].fd;
            bool holdsData = TryLook(hasStalled: ready > 0 && (watched[0].revents & LibC.POLLPRI) != 0);

            // A burst may wait for long after the last request, and no report would come of a shortage meanwhile.
            timeout = holdsData && watched[0].fd < 0 ? LookMilliseconds : Timeout.Infinite;
        }
    }

    /// <summary>Returns whether much data waits to be committed.</summary>
    private bool TryLook(bool hasStalled)
    {
        try
        {
            var states = new MachineMemory().Read();
            if (MachineMemory.LimitOf(states) is var limit && limit != _volume.Memory.LimitBytes)
            {
                _volume.Memory.Follow(limit);
                WarnIfScaledDown();
            }

            LimitHeap();

            long releasableBytes = _volume.ReleasableBytes;
            if (states.Exists(memory => IsShort(memory, releasableBytes, hasStalled)))
            {
                _release();
                HeapTrimmer.Collect();
            }

            return _volume.GetCounters().BufferedBytes >= LeastReleasedBytes && !_volume.IsReadOnly;
        }
        catch (Exception failure)
        {
            _logger.WriteOutFailed(failure);
            return false;
        }
    }
}
