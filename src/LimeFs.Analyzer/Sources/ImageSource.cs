using System.Runtime.InteropServices;
using LimeFs.Analyzer.Model;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Sources;

/// <summary>A LimeFs volume that is not mounted, with its journal replayed in memory.</summary>
internal static class ImageSource
{
    public static LayoutReport Read(IBlockDevice device, byte[] target, DiskProfile disk)
    {
        var reader = new VolumeReader(device);
        var tree = new ImageTree(reader);
        var free = tree.FindFreeRanges();
        var health = HealthStore.Read(device, reader.Superblock);
        var volume = new VolumeFacts
        {
            Source = SourceKind.Image,
            Filesystem = VolumeFacts.LimeFsType,
            Target = target,
            CleanTarget = target,
            IsLogMode = reader.Superblock.Mode == VolumeMode.Log,
            SizeBytes = Blocks.ToBytes(reader.Superblock.TotalBlocks),
            FreeBytes = Blocks.ToBytes(free.Sum(range => range.Length)),
            FreeRanges = free,
            DamagedFiles = health.Files.Count + health.UnlistedFiles,
            HasFailed = reader.Superblock.DamageSeen,
        };

        var report = new LayoutReport(volume, disk);
        Walk(tree, reader.Journal.Data, report);
        return report;
    }

    private static void Walk(ImageTree tree, JournaledData journaled, LayoutReport report)
    {
        var root = tree.Find(InodeRecord.RootNumber) is { Type: FileType.Directory } directory
            ? directory
            : throw new VolumeDamagedException("its root is not a directory");
        var open = new Stack<(ImageTree.Inode Directory, int PathLength, int NextEntry)>([(root, 0, 0)]);
        var seen = new HashSet<long> { InodeRecord.RootNumber };
        var path = new WalkPath();
        var extents = new List<FileExtent>();
        report.AddInodeBlock(root.Block);
        while (open.TryPop(out var top))
        {
            if (top.NextEntry == top.Directory.Parts)
            {
                continue;
            }

            open.Push(top with { NextEntry = top.NextEntry + 1 });
            var (number, name) = tree.EntryOf(top.Directory, top.NextEntry);
            var inode = tree.Find(number);
            if (inode.Type is not (FileType.Regular or FileType.Directory) || !seen.Add(number))
            {
                continue;
            }

            path.MoveTo(top.PathLength, name);
            report.AddInodeBlock(inode.Block);
            if (inode.Type == FileType.Directory)
            {
                open.Push((inode, path.Length, 0));
                continue;
            }

            extents.Clear();
            foreach (var extent in tree.ExtentsOf(inode))
            {
                extents.Add(FileExtent.Of(extent));
            }

            AddUnplaced(extents, journaled.RangesOf(number, inode.SizeBytes));
            report.AddFile(path.Bytes, inode.SizeBytes, CollectionsMarshal.AsSpan(extents));
        }
    }

    /// <summary>Lists the parts of a file that only the journal holds, and that have no block yet.</summary>
    private static void AddUnplaced(List<FileExtent> extents, List<BlockRange> journaled)
    {
        int placedCount = extents.Count;
        int next = 0;
        foreach (var range in journaled)
        {
            for (long start = Blocks.ToBytes(range.Start), end = Blocks.ToBytes(range.End); start < end;)
            {
                while (next < placedCount && extents[next].LogicalBytes + extents[next].LengthBytes <= start)
                {
                    next++;
                }

                var placed = next < placedCount ? extents[next] : new FileExtent(end, PhysicalBytes: 0, LengthBytes: 0);
                if (start < placed.LogicalBytes)
                {
                    long lengthBytes = Math.Min(end, placed.LogicalBytes) - start;
                    extents.Add(new FileExtent(start, PhysicalBytes: 0, lengthBytes, ExtentTraits.Delayed));
                }

                start = placed.LogicalBytes + placed.LengthBytes;
            }
        }

        if (extents.Count > placedCount)
        {
            extents.Sort(static (left, right) => left.LogicalBytes.CompareTo(right.LogicalBytes));
        }
    }
}
