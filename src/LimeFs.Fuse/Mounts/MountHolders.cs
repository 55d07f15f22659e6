using System.Globalization;
using LimeFs.Format.Control;

namespace LimeFs.Fuse.Mounts;

/// <summary>Names the processes that keep a filesystem busy, even a dead or a detached one.</summary>
internal static class MountHolders
{
    private const int MostNamed = 10;

    /// <summary>Such as "ffmpeg (412), bash (977)"; null if none can be seen.</summary>
    public static string? Describe(string deviceNumber)
    {
        var holders = Directory.EnumerateDirectories("/proc")
            .Where(IsAnotherProcess)
            .Select(process => DescribeIfHolder(process, deviceNumber))
            .OfType<string>()
            .ToList();
        string more = holders.Count > MostNamed ? $" and {holders.Count - MostNamed} more" : "";
        return holders.Count == 0 ? null : string.Join(", ", holders.Take(MostNamed)) + more;
    }

    private static bool IsAnotherProcess(string folder) =>
        int.TryParse(Path.GetFileName(folder), CultureInfo.InvariantCulture, out var id) && id != Environment.ProcessId;

    private static string? DescribeIfHolder(string process, string deviceNumber)
    {
        try
        {
            // Listing fd or map_files follows each link, and so waits for any hung filesystem that the process uses.
            var descriptors = Directory.GetFiles($"{process}/fdinfo").Select(Path.GetFileName);
            string[] links = [$"{process}/cwd", $"{process}/root", .. descriptors.Select(fd => $"{process}/fd/{fd}")];
            var numbers = deviceNumber.Split(':').Select(part => int.Parse(part, CultureInfo.InvariantCulture));
            string mapped = string.Join(':', numbers.Select(number => $"{number:x2}"));
            bool isHolder = links.Any(link => MountTable.GetDeviceNumber(link) == deviceNumber)
                || File.ReadLines($"{process}/maps").Any(line => line.Split(' ')[3] == mapped);
            return isHolder
                ? $"{File.ReadAllText($"{process}/comm").TrimEnd('\n')} ({Path.GetFileName(process)})"
                : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // It has ended, or is another user's.
            return null;
        }
    }
}
