using System.Globalization;
using LimeFs.Format.Control;

namespace LimeFs.Fuse.Mounts;

/// <summary>Names the processes that keep a filesystem busy, even one that is dead or no longer in the mount table.</summary>
internal static class MountHolders
{
    private const int MostNamed = 10;

    /// <summary>Such as "ffmpeg (412), bash (977)"; null if none can be seen.</summary>
    public static string? Describe(string deviceNumber)
    {
        var holders = Directory.EnumerateDirectories("/proc")
            .Where(process => int.TryParse(Path.GetFileName(process), CultureInfo.InvariantCulture, out var id) && id != Environment.ProcessId)
            .Select(process => DescribeIfHolder(process, deviceNumber))
            .OfType<string>()
            .ToList();
        return holders.Count == 0
            ? null
            : string.Join(", ", holders.Take(MostNamed)) + (holders.Count > MostNamed ? $" and {holders.Count - MostNamed} more" : "");
    }

    private static string? DescribeIfHolder(string process, string deviceNumber)
    {
        try
        {
            // Listing fd or map_files would follow each link, and so wait for any hung filesystem on which the process has a file.
            string[] links = [$"{process}/cwd", $"{process}/root", .. Directory.GetFiles($"{process}/fdinfo").Select(info => $"{process}/fd/{Path.GetFileName(info)}")];
            string mapped = string.Join(':', deviceNumber.Split(':').Select(part => $"{int.Parse(part, CultureInfo.InvariantCulture):x2}"));
            return links.Any(link => MountTable.GetDeviceNumber(link) == deviceNumber) || File.ReadLines($"{process}/maps").Any(line => line.Split(' ')[3] == mapped)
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
