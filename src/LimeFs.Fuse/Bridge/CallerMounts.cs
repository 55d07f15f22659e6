using System.Text;

namespace LimeFs.Fuse.Bridge;

/// <summary>How a caller's mount namespace shows the volume. A path has a char for each byte.</summary>
internal sealed class CallerMounts
{
    private readonly List<Line> _lines;
    private readonly string _device;

    internal CallerMounts(IEnumerable<string> mountInfo, string deviceNumber)
    {
        _device = deviceNumber;
        _lines = [.. mountInfo.Select(line => line.Split(' ')).Select(fields => new Line(
            Id: fields[0],
            ParentId: fields[1],
            Device: fields[2],
            Root: Unescape(fields[3]),
            MountPoint: Unescape(fields[4]),
            IsReadOnly: fields[5].Split(',').Contains("ro")))];
    }

    /// <summary>Null if the caller is out of the daemon's sight.</summary>
    public static CallerMounts? Of(Caller caller, string? deviceNumber)
    {
        try
        {
            string table = $"/proc/{caller.ThreadId}/mountinfo";
            return deviceNumber is not null && caller.IsShownByProc()
                ? new CallerMounts(File.ReadAllLines(table, Encoding.Latin1), deviceNumber)
                : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Whether a writable mount leads to the folder, and no mount of the volume is read-only.</summary>
    public bool AreAllWritable(byte[] folder) =>
        _lines.Exists(line => line.Device == _device && IsWithin(Encoding.Latin1.GetString(folder), line.Root))
        && !_lines.Exists(line => line.Device == _device && line.IsReadOnly);

    /// <summary>The mount point of a read-only mount that covers something under the folder, or null.</summary>
    public byte[]? FindReadOnlyBelow(byte[] folder)
    {
        string path = Encoding.Latin1.GetString(folder);
        bool IsBelow(Line mount) =>
            _lines.Find(line => line.Id == mount.ParentId) is { IsReadOnly: false } parent
            && parent.Device == _device && IsWithin(path, parent.Root) && IsWithin(mount.MountPoint, parent.MountPoint)
            && parent.Root + mount.MountPoint[parent.MountPoint.Length..] is var covered
            && IsWithin(covered, path) && covered != path.TrimEnd('/');
        return _lines.Find(line => line.IsReadOnly && IsBelow(line)) is { } found
            ? Encoding.Latin1.GetBytes(found.MountPoint)
            : null;
    }

    private static bool IsWithin(string path, string folder) =>
        $"{path}/".StartsWith($"{folder.TrimEnd('/')}/", StringComparison.Ordinal);

    // The kernel writes some bytes as a backslash and three octal digits. The root loses its slash, to ease joining.
    private static string Unescape(string field) => string.Concat(field.TrimEnd('/').Split('\\').Select(
        (part, index) => index == 0 ? part : (char)Convert.ToInt32(part[..3], fromBase: 8) + part[3..]));

    private sealed record Line(
        string Id, string ParentId, string Device, string Root, string MountPoint, bool IsReadOnly);
}
