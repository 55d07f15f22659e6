using LimeFs.Core.Retention;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Reads the machine's clocks, and whether the kernel trusts its time of day.</summary>
internal static unsafe class HostClock
{
    // TIME_ERROR, which adjtimex(2) returns without a time server, and after the clock was set by hand.
    private const int Unsynchronized = 5;

    // CLOCK_BOOTTIME, on every processor.
    private const int BootTime = 7;

    // More than a struct timex. All zero, it asks and changes nothing.
    private const int TimexWords = 32;

    private static readonly Guid Boot = ReadBoot();

    public static HostTime Read()
    {
        timespec sinceBoot;
        bool knowsBoot = Interop.ReadClock(BootTime, &sinceBoot) == 0;
        bool wasSynchronized = IsSynchronized();
        long wall = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        long bootMilliseconds = ((long)sinceBoot.tv_sec * 1000) + ((long)sinceBoot.tv_nsec / 1_000_000);
        return new HostTime(knowsBoot ? Boot : Guid.Empty, bootMilliseconds, wall, wasSynchronized && IsSynchronized());
    }

    private static bool IsSynchronized()
    {
        long* state = stackalloc long[TimexWords];
        new Span<long>(state, TimexWords).Clear();
        return Interop.ReadClockState(state) is >= 0 and < Unsynchronized;
    }

    private static Guid ReadBoot()
    {
        try
        {
            // A time namespace may have moved the time since the boot.
            const string Offsets = "/proc/self/timens_offsets";
            bool isMoved = File.Exists(Offsets) && File.ReadAllText(Offsets).AsSpan().ContainsAnyInRange('1', '9');
            const string BootId = "/proc/sys/kernel/random/boot_id";
            return !isMoved && Guid.TryParse(File.ReadAllText(BootId), out var boot) ? boot : Guid.Empty;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return Guid.Empty;
        }
    }
}
