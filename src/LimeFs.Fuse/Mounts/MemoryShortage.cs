using System.Globalization;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// What the daemon does about a machine that runs out of memory. To the kernel its buffers are a program's heap, not
/// dirty pages: it cannot write them out, and would sooner kill the process that holds them.
/// </summary>
internal sealed unsafe class MemoryShortage : IDisposable
{
    // PR_SET_IO_FLUSHER
    private const int SetIoFlusher = 57;

    // Memory is short with less than this left: room for the buffers of two daemons, and some.
    private const double ShortShare = 1 / 3.0;

    // The runtime gives a cgroup's limit only as this share of it.
    private const double HighLoadShare = 0.9;

    private readonly SafeFileHandle _trigger;
    private readonly int _stopEvent = SystemCalls.Require(LibC.eventfd(0, LibC.O_CLOEXEC), "eventfd");
    private readonly Thread _thread;

    private MemoryShortage(SafeFileHandle trigger, Action relieve)
    {
        _trigger = trigger;
        _thread = new Thread(() => Run(relieve)) { Name = "limefs pressure", IsBackground = true };
        _thread.Start();
    }

    // Tasks stalled for 0.1 s of any 2 s. That is the shortest window that needs no privilege.
    private static ReadOnlySpan<byte> Threshold => "some 100000 2000000\0"u8;

    /// <summary>Asks to be spared by the OOM killer and by write throttling. Only threads that this one starts later share the second.</summary>
    public static void ProtectProcess()
    {
        using var score = SystemCalls.TryOpen("/proc/self/oom_score_adj", LibC.O_RDWR, out _);

        // Both need CAP_SYS_RESOURCE. Without it, a penalty that was inherited can often still be shed.
        Span<byte> sign = stackalloc byte[1];
        if (score is not null && !TryWrite(score, "-1000"u8) && RandomAccess.Read(score, sign, 0) == 1 && sign is not [(byte)'-'])
        {
            TryWrite(score, "0"u8);
        }

        _ = Interop.ControlProcess(SetIoFlusher, 1, 0, 0, 0);
    }

    /// <summary>Calls back whenever the kernel reports stalls while little memory is left, and has no timer. Null where it gives no reports.</summary>
    public static MemoryShortage? TryWatch(Action relieve)
    {
        var trigger = SystemCalls.TryOpen("/proc/pressure/memory", LibC.O_RDWR | LibC.O_NONBLOCK, out _);
        if (trigger is not null && TryWrite(trigger, Threshold))
        {
            return new MemoryShortage(trigger, relieve);
        }

        trigger?.Dispose();
        return null;
    }

    public void Dispose()
    {
        Interop.Write(_stopEvent, BitConverter.GetBytes(1L), sizeof(long));
        _thread.Join();
        _trigger.Dispose();
        _ = LibC.close(_stopEvent);
    }

    private static bool TryWrite(SafeFileHandle file, ReadOnlySpan<byte> text) => Interop.Write(file.Descriptor(), text, text.Length) > 0;

    // The runtime measures against the limit of our cgroup if there is one, but only when it collects.
    private static bool IsCgroupShort()
    {
        GC.Collect(1);
        var memory = GC.GetGCMemoryInfo();
        return memory.MemoryLoadBytes > memory.HighMemoryLoadThresholdBytes / HighLoadShare * (1 - ShortShare);
    }

    private static bool IsMachineShort()
    {
        try
        {
            var lines = File.ReadAllLines("/proc/meminfo").Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries)).ToList();
            long Amount(string name) => lines.Find(words => words is [var first, _, ..] && first == name) is { } words
                && long.TryParse(words[1], CultureInfo.InvariantCulture, out long amount) ? amount : 0;
            return Amount("MemAvailable:") <= Amount("MemTotal:") * ShortShare;
        }
        catch (Exception unreadable) when (unreadable is IOException or UnauthorizedAccessException)
        {
            return true;
        }
    }

    private void Run(Action relieve)
    {
        var watched = stackalloc pollfd[] { new() { fd = _trigger.Descriptor(), events = LibC.POLLPRI }, new() { fd = _stopEvent, events = LibC.POLLIN } };
        while (true)
        {
            if (LibC.poll(watched, 2, Timeout.Infinite) <= 0)
            {
                continue;
            }

            if (watched[1].revents != 0 || (watched[0].revents & LibC.POLLERR) != 0)
            {
                return;
            }

            // Tasks also stall with memory to spare: on compaction, or at the limit of another cgroup.
            if (IsMachineShort() || IsCgroupShort())
            {
                relieve();
            }
        }
    }
}
