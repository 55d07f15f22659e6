using System.Runtime.InteropServices;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LimeFs.Analyzer.Model;

/// <summary>All that is known of a tree's layout. A source fills it depth first, hard links once.</summary>
public sealed class LayoutReport
{
    private const int LargestSizeClass = 62;

    private readonly PackedFiles _files;
    private readonly List<SkippedFile> _skipped = [];
    private readonly MeasureTotals?[] _bySizeClass = new MeasureTotals?[LargestSizeClass + 1];
    private readonly List<FileExtent> _merged = [];
    private readonly List<Extent> _onDisk = [];

    internal LayoutReport(VolumeFacts volume, DiskProfile disk)
    {
        Volume = volume;
        Disk = disk;
        _files = new PackedFiles(Measure);
        MapEndBytes = Math.Max(volume.SizeBytes, volume.BlockBytes);
        Totals = new MeasureTotals(disk, volume.BlockBytes);
        TreeRead = new RecursiveRead(disk, volume.BlockBytes);
        FreeSpace = volume.FreeRanges is { } free ? FreeSpaceHistogram.Of(free) : null;
    }

    internal VolumeFacts Volume { get; }

    internal DiskProfile Disk { get; }

    /// <summary>In the order of a recursive read.</summary>
    internal IReadOnlyCollection<AnalyzedFile> Files => _files;

    public IReadOnlyList<SkippedFile> Skipped => _skipped;

    /// <summary>How many of the skipped files and folders the filesystem failed to read.</summary>
    internal long UnreadableNames { get; private set; }

    internal MeasureTotals Totals { get; }

    internal RecursiveRead TreeRead { get; }

    /// <summary>Null where the source does not show free space.</summary>
    internal FreeSpaceHistogram? FreeSpace { get; }

    /// <summary>The sum of the files' sizes. Sparse files can take it past 64 bits.</summary>
    internal decimal SizeBytes { get; private set; }

    /// <summary>Every trait that some extent has.</summary>
    internal ExtentTraits Traits { get; private set; }

    /// <summary>Where a map of the volume ends.</summary>
    internal long MapEndBytes { get; private set; }

    internal Equilibrium? FindEquilibrium() => Equilibrium.Of(Volume, _files);

    /// <summary>Files of one block have no layout score and are left out.</summary>
    internal IEnumerable<SizeClassScore> ScoresBySize() =>
        from entry in _bySizeClass.Index()
        where entry.Item is not null
        select new SizeClassScore(1L << entry.Index, entry.Item!.Files, entry.Item.LayoutScore);

    /// <summary>The files of at least a size, by falling delay, then falling fragments, then reading order.</summary>
    internal IEnumerable<AnalyzedFile> WorstFiles(long minSizeBytes, int most) =>
        WorstFirst.Of(_files.Where(file => file.SizeBytes >= minSizeBytes), most);

    internal void AddInodeBlock(long? block)
    {
        if (block is { } known)
        {
            TreeRead.ReadMetadata(known);
        }
    }

    internal void Skip(ReadOnlySpan<byte> path, string reason, bool isDamage = false)
    {
        _skipped.Add(new SkippedFile(path.ToArray(), reason));
        UnreadableNames += isDamage ? 1 : 0;
    }

    internal void AddFile(ReadOnlySpan<byte> path, long sizeBytes, ReadOnlySpan<FileExtent> extents)
    {
        ExtentLists.Merge(extents, _merged);
        ExtentLists.FindBlocksOnDisk(CollectionsMarshal.AsSpan(_merged), Volume.BlockBytes, _onDisk);
        var onDisk = CollectionsMarshal.AsSpan(_onDisk);
        var measures = FileMeasures.Of(onDisk, Disk, Volume.BlockBytes);
        _files.Add(path, sizeBytes, CollectionsMarshal.AsSpan(_merged));
        SizeBytes += sizeBytes;
        Totals.Add(measures);
        TreeRead.ReadFile(onDisk);
        if (measures.Blocks > 1)
        {
            var sizeClass = Math.Min(SmithSeltzer.SizeClass(sizeBytes), LargestSizeClass);
            (_bySizeClass[sizeClass] ??= new MeasureTotals(Disk, Volume.BlockBytes)).Add(measures);
        }

        foreach (var extent in _merged)
        {
            Traits |= extent.Traits;
            MapEndBytes = Math.Max(MapEndBytes, extent.IsPlaced ? extent.PhysicalEndBytes : 0);
        }
    }

    // Several threads may write reports at once, so this does not share the list that adding uses.
    private FileMeasures Measure(FileExtent[] extents)
    {
        var onDisk = new List<Extent>(extents.Length);
        ExtentLists.FindBlocksOnDisk(extents, Volume.BlockBytes, onDisk);
        return FileMeasures.Of(CollectionsMarshal.AsSpan(onDisk), Disk, Volume.BlockBytes);
    }
}
