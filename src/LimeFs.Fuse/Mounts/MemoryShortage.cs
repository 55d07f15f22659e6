using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>What the daemon asks of a kernel that runs out of memory.</summary>
internal static class MemoryShortage
{
    // PR_SET_IO_FLUSHER
    private const int SetIoFlusher = 57;

    // M_MMAP_THRESHOLD, and the value that glibc starts it at.
    private const int MappingThreshold = -3;
    private const int LeastMappedBytes = 128 << 10;

    // Tasks stalled for 0.1 s of any 2 s. That is the shortest window that needs no privilege.
    private static ReadOnlySpan<byte> Threshold => "some 100000 2000000\0"u8;

    /// <summary>
    /// Asks to be spared by the OOM killer and by write throttling. Only threads that this one starts later share the
    /// second.
    /// </summary>
    public static void ProtectProcess()
    {
        using var score = SystemCalls.TryOpen("/proc/self/oom_score_adj", LibC.O_RDWR, out _);

        // Both need CAP_SYS_RESOURCE. Without it, a penalty that was inherited can often still be shed.
        Span<byte> sign = stackalloc byte[1];
        if (score is not null
            && !TryWrite(score, "-1000"u8)
            && RandomAccess.Read(score, sign, 0) == 1
            && sign is not [(byte)'-'])
        {
            TryWrite(score, "0"u8);
        }

        _ = Interop.ControlProcess(SetIoFlusher, 1, 0, 0, 0);
    }

    /// <summary>
    /// Has large buffers go back to the kernel when they are freed. glibc would keep some for each thread.
    /// </summary>
    public static void ReturnFreedBuffers()
    {
        try
        {
            _ = Interop.TuneAllocator(MappingThreshold, LeastMappedBytes);
        }
        catch (EntryPointNotFoundException)
        {
            // musl has no such setting, and needs none.
        }
    }

    /// <summary>
    /// A file that signals POLLPRI whenever tasks stall for memory. Null where the kernel does not report that.
    /// </summary>
    public static SafeFileHandle? TryOpenStallReports()
    {
        var trigger = SystemCalls.TryOpen("/proc/pressure/memory", LibC.O_RDWR | LibC.O_NONBLOCK, out _);
        if (trigger is not null && TryWrite(trigger, Threshold))
        {
            return trigger;
        }

        trigger?.Dispose();
        return null;
    }

    private static bool TryWrite(SafeFileHandle file, ReadOnlySpan<byte> text) =>
        Interop.Write(file.Descriptor(), text, text.Length) > 0;
}
