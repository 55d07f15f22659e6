using System.Globalization;
using System.Runtime.InteropServices;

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

    public bool IsInGroup(uint group) => group == Gid || Groups().Contains(group);

    /// <summary>A request names only one group. One that /proc does not confirm counts as another's.</summary>
    public uint[] Groups() => [Gid, .. NumbersOf(ReadStatus(), "Groups:")];

    public bool IsShownByProc() => ReadStatus() is not [];

    private static IEnumerable<uint> NumbersOf(string[] status, string field) => status
        .Where(line => line.StartsWith(field, StringComparison.Ordinal))
        .SelectMany(line => line[field.Length..].Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries))
        .Select(number => uint.Parse(number, CultureInfo.InvariantCulture));

    private string[] ReadStatus()
    {
        try
        {
            // Under another namespace's /proc the number may be a stranger's.
            var status = File.ReadAllLines($"/proc/{ThreadId}/status");
            return NumbersOf(status, "Uid:").Contains(Uid) ? status : [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
