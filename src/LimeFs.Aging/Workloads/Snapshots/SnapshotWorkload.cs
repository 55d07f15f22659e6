using System.Text;
using LimeFs.Aging.Operations;
using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Workloads.Snapshots;

/// <summary>
/// Ages from successive snapshots of a tree (Smith and Seltzer, 3.1). A file is created at its change time, a changed
/// one is deleted and written anew, deletions fall at random times, and short-lived files go to the busiest folders.
/// </summary>
public sealed record SnapshotWorkload : IWorkload
{
    public const long PaperCapacityBytes = 502L << 20;
    public const int PaperDays = 300;

    /// <summary>About five million files, all of which are held in memory.</summary>
    public const long MostGeneratedBytes = 256L << 30;

    // With these the generated workload has about the paper's 800,000 operations and 48.6 GB.
    public const int PaperShortLivedPerDay = 1200;
    private const double MedianShortLivedBytes = 38 * 1024;
    private const double ShortLivedLogDeviation = 1.6;
    private const long LargestShortLivedBytes = 8 << 20;

    private const double MeanShortLifeDays = 0.02;
    private const int BusyFolders = 4;

    private readonly Func<int, IEnumerable<IReadOnlyList<ListedFile>>> _snapshotsOfSeed;

    private SnapshotWorkload(long days, Func<int, IEnumerable<IReadOnlyList<ListedFile>>> snapshotsOfSeed) =>
        (Steps, _snapshotsOfSeed) = (days, snapshotsOfSeed);

    public string Name => "snapshots";

    public string StepUnit => "days";

    public long Steps { get; }

    /// <summary>A short-lived file is left out if it would fill this much space more than 95%.</summary>
    public long CapacityBytes { get; init; } = long.MaxValue;

    public int ShortLivedPerDay { get; init; } = PaperShortLivedPerDay;

    /// <summary>The files between two calls of fdatasync; 0 for none. The paper's came about a minute apart.</summary>
    public int SyncFiles { get; init; } = 1;

    public int Seed { get; init; } = 1;

    private static ReadOnlySpan<byte> ShortLivedPrefix => ".short-lived-"u8;

    /// <summary>Home directories of the paper's shape.</summary>
    public static SnapshotWorkload Generated(long days, long capacityBytes) =>
        new(days, seed => new HomeDirectories(capacityBytes, seed).Snapshots(days)) { CapacityBytes = capacityBytes };

    /// <summary>From listing files, oldest first. All are read at once.</summary>
    public static SnapshotWorkload FromListings(IReadOnlyList<string> paths)
    {
        // A year of listings is mostly the same lines over again.
        var distinct = new Dictionary<ListedFile, ListedFile>();
        ListedFile Intern(ListedFile file) => distinct.TryAdd(file, file) ? file : distinct[file];
        List<ListedFile[]> snapshots = [.. paths.Select(path => Listing.Read(path).Select(Intern).ToArray())];
        return new(paths.Count, _ => snapshots);
    }

    public IEnumerable<Operation> Operations()
    {
        var script = new WorkloadScript();
        var written = new Dictionary<TreePath, long>();
        long files = 0, storedBytes = 0;
        return Days().SelectMany(day => script.Play(day.OrderBy(change => change.Time), Apply).Append(Operation.Step));

        void Apply(Change change)
        {
            if (written.Remove(change.Path, out var oldBytes))
            {
                script.Unlink(change.Path, keepsFolders: change.SizeBytes is not null);
                storedBytes -= oldBytes;
            }

            if (change.SizeBytes is { } sizeBytes
                && (!change.IsShortLived || storedBytes + sizeBytes < CapacityBytes * 0.95))
            {
                storedBytes += written[change.Path] = StoredBytes(sizeBytes);
                var syncs = SyncFiles > 0 && ++files % SyncFiles == 0;
                script.WriteOnce(OperationKind.Create, change.Path, 0, sizeBytes, syncs);
            }
        }
    }

    internal static long StoredBytes(long sizeBytes) => Blocks.ToBytes(Blocks.Covering(sizeBytes));

    private IEnumerable<List<Change>> Days()
    {
        // Apart from the generator's numbers, which start from the same seed.
        var random = new Random(unchecked((Seed * 31) + 17));
        IReadOnlyList<ListedFile> yesterday = [];
        foreach (var today in _snapshotsOfSeed(Seed))
        {
            var changes = Differences(yesterday, today, random);
            AddShortLived(changes, today, random);
            yield return changes;
            yesterday = today;
        }
    }

    private static List<Change> Differences(
        IReadOnlyList<ListedFile> yesterday, IReadOnlyList<ListedFile> today, Random random)
    {
        var created = today.Except(yesterday).OrderBy(file => file.ChangedSeconds).ToList();
        var changes = created
            .Select((file, rank) => new Change((double)rank / created.Count, file.Path, file.SizeBytes))
            .ToList();

        // What stands in the way of a new file, as a file where it needs a folder or the other way round, goes first.
        var newFiles = created.Select(file => file.Path).ToHashSet();
        var newFolders = newFiles.SelectMany(path => path.FoldersAbove()).ToHashSet();
        foreach (var path in yesterday.Select(file => file.Path).Except(today.Select(file => file.Path)))
        {
            var isInTheWay = newFolders.Contains(path) || path.FoldersAbove().Any(newFiles.Contains);
            changes.Add(new Change(isInTheWay ? -1 : random.NextDouble(), path, null));
        }

        return changes;
    }

    private void AddShortLived(List<Change> changes, IReadOnlyList<ListedFile> today, Random random)
    {
        var folders = changes.Where(change => change.SizeBytes is not null).CountBy(change => change.Path.Parent)
            .Where(folder => folder.Key.Bytes.Length + TreePath.MostNameBytes < TreePath.MostPathBytes)
            .OrderByDescending(folder => folder.Value)
            .Take(BusyFolders)
            .Select(folder => folder.Key)
            .DefaultIfEmpty(TreePath.Root)
            .ToList();

        // A real tree may have a file or a folder of the very name.
        var listed = today.Select(file => file.Path).Concat(changes.Select(change => change.Path))
            .Where(path => path.Bytes.IndexOf(ShortLivedPrefix) >= 0)
            .SelectMany(path => path.FoldersAbove().Append(path))
            .ToHashSet();
        for (var number = 0; number < ShortLivedPerDay; number++)
        {
            var folder = folders[random.Next(folders.Count)];
            var suffix = Encoding.ASCII.GetBytes($"{number}");
            var path = TreePath.Of([.. folder.Bytes, .. folder.IsRoot ? [] : "/"u8, .. ShortLivedPrefix, .. suffix]);
            var birth = random.NextDouble();
            var sizeBytes = random.NextLogNormal(MedianShortLivedBytes, ShortLivedLogDeviation, LargestShortLivedBytes);
            if (!listed.Contains(path))
            {
                changes.Add(new Change(birth, path, sizeBytes, IsShortLived: true));
                changes.Add(new Change(birth - (MeanShortLifeDays * Math.Log(1 - random.NextDouble())), path, null));
            }
        }
    }

    /// <summary>At a time of day from 0 to 1, a file gets a size, or with none is deleted.</summary>
    private readonly record struct Change(double Time, TreePath Path, long? SizeBytes, bool IsShortLived = false);
}
