using System.Globalization;
using LimeFs.Format.Control;

namespace LimeFs.Core.Resources;

/// <summary>
/// How much memory this process may have, and how much of that is left, by the machine's or a cgroup's count.
/// </summary>
internal readonly record struct MemoryState(long LimitBytes, long AvailableBytes);

/// <summary>Reads the machine's memory, and that of the cgroups that hold this process, of either version.</summary>
/// <param name="root">Where /proc and /sys lie.</param>
internal sealed class MachineMemory(string root = "/")
{
    // Smaller is no real machine, and would leave the budget nothing to divide.
    private const long LeastLimitBytes = 32 << 20;

    private static readonly CgroupFiles Version1 = new(["memory.limit_in_bytes"], ["total_rss", "total_shmem"]);
    private static readonly CgroupFiles Version2 = new(["memory.max", "memory.high"], ["anon", "shmem"]);

    /// <summary>The tightest limit when it was first asked for.</summary>
    public static long StartLimitBytes { get; } = LimitOf(new MachineMemory().Read());

    // For where there is no /proc.
    private static long RuntimeLimitBytes => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static long LimitOf(List<MemoryState> states) =>
        Math.Max(LeastLimitBytes, states.Min(state => (long?)state.LimitBytes) ?? RuntimeLimitBytes);

    /// <summary>
    /// The machine's state, and that of each cgroup above the process that has a limit. It reads no disk.
    /// </summary>
    public List<MemoryState> Read()
    {
        var machine = ReadTable("proc/meminfo");
        List<MemoryState> states = machine.TryGetValue("MemTotal:", out long total)
            ? [new(total << 10, machine.GetValueOrDefault("MemAvailable:", total) << 10)]
            : [];
        foreach (var (folder, files) in FindCgroups())
        {
            var limits = files.Limits.Select(name => ToNumber(ReadLines(Path.Join(folder, name)).FirstOrDefault()));
            long limit = limits.Min() ?? long.MaxValue;
            if (limit < (states is [var first, ..] ? first.LimitBytes : long.MaxValue))
            {
                // The rest is cached pages and names, which the kernel gives up by itself.
                var counts = ReadTable(Path.Join(folder, "memory.stat"));
                states.Add(new MemoryState(limit, limit - files.Uses.Sum(counts.GetValueOrDefault)));
            }
        }

        return states;
    }

    private static long? ToNumber(string? text) =>
        long.TryParse(text, CultureInfo.InvariantCulture, out long number) ? number : null;

    private IEnumerable<(string Folder, CgroupFiles Files)> FindCgroups()
    {
        var memberships = ReadLines("proc/self/cgroup").Select(line => line.Split(':', 3)).ToList();
        var mounts = ReadLines("proc/self/mountinfo");
        foreach (string line in mounts.Where(line => line.Contains(" - cgroup", StringComparison.Ordinal)))
        {
            var (mount, shownPath) = (MountTable.Parse(line), line.Split(' ')[3].TrimEnd('/'));
            bool isVersion2 = mount.Type == "cgroup2";
            string controller = isVersion2 ? "" : "memory";
            var own = memberships.Find(fields => fields.Length == 3 && fields[1].Split(',').Contains(controller));
            if (own is null || !(isVersion2 || mount.Options.Contains("memory")))
            {
                continue;
            }

            // A container's mount shows only its own part of the hierarchy.
            string below = own[2].StartsWith(shownPath, StringComparison.Ordinal) ? own[2][shownPath.Length..] : "";
            for (string? path = Path.Join("/", below.Trim('/')); path is not null; path = Path.GetDirectoryName(path))
            {
                yield return (Path.Join(mount.MountPoint, path), isVersion2 ? Version2 : Version1);
            }
        }
    }

    private Dictionary<string, long> ReadTable(string path)
    {
        Dictionary<string, long> table = [];
        foreach (string line in ReadLines(path))
        {
            string[] words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries);
            if (words is [var name, var text, ..] && ToNumber(text) is { } number)
            {
                table[name] = number;
            }
        }

        return table;
    }

    private string[] ReadLines(string path)
    {
        try
        {
            return File.Exists(path = Path.Join(root, path)) ? File.ReadAllLines(path) : [];
        }
        catch (Exception unreadable) when (unreadable is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    /// <summary>The files that hold limits, and the lines of memory.stat that count what cannot be reclaimed.</summary>
    private sealed record CgroupFiles(string[] Limits, string[] Uses);
}
