using System.Diagnostics;
using System.Text;
using LimeFs.Aging.Operations;
using LimeFs.Aging.Runs;
using LimeFs.Analyzer;
using LimeFs.Analyzer.Model;
using LimeFs.Format;
using LimeFs.Layout.Measures;

namespace LimeFs.Aging.Mounted;

/// <summary>Any mounted filesystem that the analyzer can read.</summary>
public sealed class MountedTarget : IAgingTarget, IDisposable
{
    private const double BytesPerGibibyte = 1 << 30;

    // No workload's handle is negative.
    private const long OwnHandle = -1;

    private readonly MountedTargetOptions _options;
    private readonly MachineCaches? _caches;
    private readonly FolderPlayer _aged;
    private readonly FolderPlayer? _fresh;
    private long _mapEndBytes;

    /// <summary>Makes the marked folders. If the filesystem cannot be measured, it throws and leaves none.</summary>
    public MountedTarget(MountedTargetOptions options, CancellationToken cancellation)
    {
        _options = options;
        _caches = options.DropsCaches ? new MachineCaches() : null;
        _caches?.RequireControl();
        _aged = new FolderPlayer(options.Folder, cancellation);
        try
        {
            Name = Analyze(_aged).Volume.Filesystem;
            if (options.FreshFolder is { } freshFolder)
            {
                Analyze(_fresh = new FolderPlayer(freshFolder, cancellation));
            }
        }
        catch
        {
            Remove();
            Dispose();
            throw;
        }
    }

    public string Name { get; }

    /// <summary>The folder that the workload runs in.</summary>
    public string Path => _aged.Folder.Path;

    /// <summary>The bytes that an ordinary user could still write in a folder.</summary>
    public static long AvailableBytes(string folder) => MarkedFolder.AvailableBytes(folder);

    public void Apply(in Operation operation) => _aged.Apply(operation);

    public Sample Measure(long atStep)
    {
        var report = Analyze(_aged);
        var totals = new MeasureTotals(_options.Disk, report.Volume.BlockBytes);
        var map = new BlockMap(_mapEndBytes = Math.Max(_mapEndBytes, report.MapEndBytes));
        foreach (var (file, node) in OwnFiles(_aged, report))
        {
            if (node.Writers == 0)
            {
                totals.Add(file.Measures);
            }

            foreach (var extent in file.Extents.Where(extent => extent.IsPlaced))
            {
                map.Add(node.Path.StableHash, extent.PhysicalBytes, extent.PhysicalEndBytes);
            }
        }

        var values = Sample.ValuesOf(totals, report.TreeRead, report.Volume.BlockBytes);
        if (_options.TimesReading)
        {
            values[Runs.Measure.ReadSeconds] = TimeReading(_aged, report);
        }

        if (_fresh is not null)
        {
            var copy = MakeFreshCopy(_fresh);
            values[Runs.Measure.FreshTreeSeeks] = Sample.SeeksPerThousandFiles(totals, copy.TreeRead);
            values[Runs.Measure.FreshReadSeconds] = TimeReading(_fresh, copy);
        }

        return new Sample(atStep, values, map.Cells);
    }

    /// <summary>Removes all that the run made.</summary>
    public void Remove()
    {
        foreach (var player in new[] { _aged, _fresh }.OfType<FolderPlayer>())
        {
            player.Clear();
            player.Folder.RemoveItself();
        }
    }

    public void Dispose()
    {
        _aged.Dispose();
        _fresh?.Dispose();
    }

    /// <summary>The workload's files, in the order of a recursive read.</summary>
    private static List<(AnalyzedFile File, TreeNode Node)> OwnFiles(FolderPlayer player, LayoutReport report)
    {
        var nodes = player.Tree.Files.ToDictionary(node => node.Path.StableHash);
        return [.. from file in report.Files
                   let node = nodes.GetValueOrDefault(TreePath.HashOf(file.Path.AsSpan(1)))
                   where node is not null
                   select (file, node)];
    }

    private LayoutReport Analyze(FolderPlayer player)
    {
        try
        {
            player.Folder.Sync();
        }
        catch (VolumeFullException)
        {
            // What did find room can still be measured.
        }

        return LayoutAnalyzer.Analyze(Encoding.UTF8.GetBytes(player.Folder.Path), _options.Disk);
    }

    private LayoutReport MakeFreshCopy(FolderPlayer fresh)
    {
        try
        {
            fresh.Clear();
            fresh.Folder.Sync();
            foreach (var node in _aged.Tree.Root.Walk().Skip(1))
            {
                var kind = node.Children is null ? OperationKind.Create : OperationKind.Mkdir;
                fresh.Apply(Operation.On(kind, node.Path, OwnHandle));
                if (node.Children is null)
                {
                    fresh.Apply(Operation.Transfer(OperationKind.Write, OwnHandle, 0, node.SizeBytes));
                    fresh.Apply(Operation.On(OperationKind.Close, OwnHandle));
                }
            }
        }
        catch (VolumeFullException full)
        {
            throw new LimeFsException(
                $"{fresh.Folder.Path} has no room for a fresh copy. Give a larger second volume.", full);
        }

        return Analyze(fresh);
    }

    private double TimeReading(FolderPlayer player, LayoutReport report)
    {
        var files = OwnFiles(player, report).ConvertAll(file => file.Node);
        files.ForEach(file => player.Evict(file.Path));
        _caches?.Drop();

        var start = Stopwatch.GetTimestamp();
        foreach (var file in files)
        {
            player.Apply(Operation.On(OperationKind.Open, file.Path, OwnHandle));
            player.Apply(Operation.Transfer(OperationKind.Read, OwnHandle, 0, file.SizeBytes));
            player.Apply(Operation.On(OperationKind.Close, OwnHandle));
        }

        var bytes = files.Sum(file => file.SizeBytes);
        return bytes == 0 ? 0 : Stopwatch.GetElapsedTime(start).TotalSeconds * BytesPerGibibyte / bytes;
    }
}
