using LimeFs.Format.Devices;

namespace LimeFs.Format.Control;

/// <summary>Finds mounts in this process's mount namespace, without asking any daemon.</summary>
public static class MountTable
{
    /// <summary>Put before a device's path, it still leads there, and systemd does not take it for a device.</summary>
    internal const string Detour = "/proc/self/root";

    /// <summary>All mounts, oldest first.</summary>
    public static IReadOnlyList<MountEntry> Read() => [.. File.ReadLines("/proc/self/mountinfo").Select(Parse)];

    /// <summary>The LimeFs mount that a folder or regular file lies on.</summary>
    internal static MountEntry? FindContaining(string path) =>
        FileStatus.Of(path) is { } status && (status.IsFolder || status.IsRegularFile)
            ? Read().FirstOrDefault(mount => mount.IsLimeFs && mount.DeviceNumber == status.FilesystemNumber)
            : null;

    /// <summary>The <see cref="MountEntry.DeviceNumber"/> of a path's filesystem; null if there is none.</summary>
    public static string? GetDeviceNumber(string path) => FileStatus.Of(path)?.FilesystemNumber;

    /// <summary>The topmost mount of any type on a folder, given by its full path with no links in it.</summary>
    public static MountEntry? FindByMountPoint(string realPath) =>
        Read().LastOrDefault(mount => mount.MountPoint == realPath);

    /// <summary>The newest LimeFs mount of an image or device, under any name or through a loop device.</summary>
    public static MountEntry? FindByVolume(string imageOrDevice) =>
        IdentifyStorage(imageOrDevice) is { } storage
            ? Read().LastOrDefault(mount => mount.IsLimeFs && IdentifyStorage(mount.Source) == storage)
            : null;

    internal static bool AreSameStorage(string first, string second) =>
        IdentifyStorage(first) == IdentifyStorage(second);

    /// <summary>Reads a line as proc_pid_mountinfo(5) describes it.</summary>
    internal static MountEntry Parse(string line)
    {
        var fields = line.Split(' ');
        var separator = Array.IndexOf(fields, "-", startIndex: 6);
        return new MountEntry(
            DeviceNumber: fields[2],
            MountPoint: Unescape(fields[4]),
            Type: Unescape(fields[separator + 1]),
            Source: WithoutDetour(Unescape(fields[separator + 2])),
            Options: [.. fields[5].Split(','), .. fields[separator + 3].Split(',')]);
    }

    private static string WithoutDetour(string source) =>
        source.StartsWith($"{Detour}/dev/", StringComparison.Ordinal) ? source[Detour.Length..] : source;

    /// <summary>A key that is the same for every name of the same bytes.</summary>
    private static string? IdentifyStorage(string path, long offsetBytes = 0) => FileStatus.Of(path) switch
    {
        null => null,
        { IsBlockDevice: false } file => $"file {file.Identity} at {offsetBytes}",
        { } node => IdentifyBacking(node) ?? $"device {node.DeviceNumber} at {offsetBytes}",
    };

    // The kernel writes a space, tab, newline, hash or backslash as a backslash and three octal digits.
    private static string Unescape(string field) =>
        string.Concat(field.Split('\\').Select((part, index) => index == 0 ? part : DecodeOctal(part)));

    private static string DecodeOctal(string part) => (char)Convert.ToInt32(part[..3], fromBase: 8) + part[3..];

    private static string? IdentifyBacking(FileStatus node) =>
        KernelDevice.Of(node) is { BackingFile: { } backing } loop ? IdentifyStorage(backing, loop.StartBytes) : null;
}
