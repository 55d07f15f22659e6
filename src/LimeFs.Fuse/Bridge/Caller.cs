using System.Globalization;
using System.Runtime.InteropServices;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Bridge;

/// <summary>Who made a request: a <c>struct fuse_ctx</c>. The kernel has already checked their permissions.</summary>
/// <param name="Uid">The user.</param>
/// <param name="Gid">Their main group.</param>
/// <param name="ThreadId">0 if it is outside the daemon's PID namespace.</param>
/// <param name="Umask">Given only with a request that makes an inode.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Caller(uint Uid, uint Gid, uint ThreadId, uint Umask)
{
    public bool IsRoot => Uid == 0;

    public static Caller Of(in RequestHeader request) => new(request.Uid, request.Gid, request.ProcessId, Umask: 0);

    public bool IsInGroup(uint group) => group == Gid || Groups().Contains(group);

    /// <summary>A request names only one group. One that /proc does not confirm counts as another's.</summary>
    public uint[] Groups() => [Gid, .. NumbersOf(ReadStatus(), "Groups:")];

    /// <summary>What the signal that has interrupted the caller's request will do to it.</summary>
    public SignalEffect PendingSignal()
    {
        // Those whose default is to stop, to go on, or nothing: CHLD, CONT, STOP, TSTP, TTIN, TTOU, URG and WINCH.
        const ulong Harmless = (0b111_1111UL << 16) | (1UL << 27);
        var status = ReadStatus();
        ulong Mask(string field) => ulong.Parse(
            WordsOf(status, field).FirstOrDefault("0"), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        ulong pending = (Mask("SigPnd:") | Mask("ShdPnd:")) & ~Mask("SigBlk:") & ~Mask("SigIgn:");
        return (pending & ~Mask("SigCgt:") & ~Harmless) != 0 ? SignalEffect.Kills
            : (pending & Mask("SigCgt:")) != 0 || status is [] ? SignalEffect.IsHandled
            : SignalEffect.None;
    }

    /// <summary>
    /// Whether the kernel itself may have asked, on its way to removing the disk. Until it has its answer, it cannot
    /// take the disk back.
    /// </summary>
    public bool MayBeRemovingDisk() => WordsOf(ReadStatus(), "Kthread:").Contains("1")
        || Array.Exists(ReadLines("stack"), frame => frame.Contains("mark_dead", StringComparison.Ordinal));

    public bool IsShownByProc() => ReadStatus() is not [];

    private static IEnumerable<uint> NumbersOf(string[] status, string field) =>
        WordsOf(status, field).Select(number => uint.Parse(number, CultureInfo.InvariantCulture));

    private static IEnumerable<string> WordsOf(string[] status, string field) => status
        .Where(line => line.StartsWith(field, StringComparison.Ordinal))
        .SelectMany(line => line[field.Length..].Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries));

    // Under another namespace's /proc the number may be a stranger's.
    private string[] ReadStatus() =>
        ReadLines("status") is var status && NumbersOf(status, "Uid:").Contains(Uid) ? status : [];

    private string[] ReadLines(string name)
    {
        try
        {
            return File.ReadAllLines($"/proc/{ThreadId}/{name}");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}

internal enum SignalEffect
{
    /// <summary>It is only being paused, traced or frozen.</summary>
    None,

    /// <summary>Its own code runs, and it goes on. This also stands for a caller that /proc does not show.</summary>
    IsHandled,

    Kills,
}
