using System.IO.Hashing;
using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Testing.Volumes;

/// <summary>Gives a cleaner work, and tells whether it changed anything that it should not.</summary>
public static class UntidyFiles
{
    private const int Folders = 5;

    /// <summary>
    /// Fills a volume with small, large, sparse and preallocated files in several folders, overwrites parts of them,
    /// and deletes until <paramref name="share"/> of the space is used. A share of 1 fills it up again.
    /// </summary>
    public static void Make(TestVolume volume, double share, int seed = 1, int mostFileBytes = 1 << 20)
    {
        var random = new Random(seed);
        byte[] noise = TestVolume.Pattern(2 * mostFileBytes, seed);
        var files = volume.Volume.Files;
        List<string> paths = [];
        int made = 0;
        ReadOnlySpan<byte> Noise(int length) => noise.AsSpan(random.Next(mostFileBytes), length);
        double UsedShare() =>
            volume.Volume.GetSpace() is var (total, available, _) ? 1 - ((double)available / total) : 0;

        void FillTo(double wanted)
        {
            while (UsedShare() < wanted)
            {
                paths.Add($"d{random.Next(Folders)}/f{made++}");
                long inode = volume.Make(paths[^1]);
                int room = (int)Math.Clamp(Blocks.ToBytes(volume.Volume.GetSpace().AvailableBlocks), 1, mostFileBytes);
                int length = random.Next(Math.Min(room, random.Next(10) == 0 ? mostFileBytes : 20_000)) + 1;
                if (made % 17 == 0)
                {
                    files.Allocate(inode, 0, length, keepSize: false);
                    length /= 2;
                }

                files.Write(inode, 0, Noise(length));
                if (made % 13 == 0)
                {
                    files.PunchHole(inode, length / 4, (length / 2) + 1);
                }
            }
        }

        for (int folder = 0; folder < Folders; folder++)
        {
            volume.Make($"d{folder}", FileType.Directory);
        }

        FillTo(0.97);
        volume.Volume.Names.Link(volume.Find(paths[0]), volume.Find("d0"), TestVolume.Name("link"));
        volume.Volume.Checkpoint();
        while (UsedShare() > Math.Min(share, 0.8))
        {
            int index = random.Next(1, paths.Count);
            volume.Delete(paths[index]);
            paths.RemoveAt(index);
        }

        foreach (string path in paths.Where(_ => random.Next(3) == 0))
        {
            long size = volume.Stat(path).Size;
            files.Write(volume.Find(path), random.NextInt64(size + 1), Noise(random.Next(1, 9000)));
        }

        FillTo(share);
        volume.Volume.Checkpoint();
    }

    /// <summary>
    /// For each name in the order of a recursive read: its inode's number and record, its content's hash, and where it
    /// has holes.
    /// </summary>
    public static List<string> Describe(TestVolume volume) => [.. Walk(volume.Volume, TestVolume.Root).Select(inode =>
    {
        var record = volume.Volume.Inodes.GetStatus(inode).Record;
        var blocks = volume.ExtentsOf(inode).SelectMany(
            extent => Enumerable.Range((int)extent.Logical, (int)extent.Length),
            (extent, block) => extent.Unwritten ? ~block : block);
        ulong content = record.Type == FileType.Regular ? XxHash3.HashToUInt64(volume.ReadAll(inode)) : 0;
        return $"{inode} {record} {content:x} {string.Join(',', blocks)}";
    })];

    /// <summary>The inodes below a folder, depth first in readdir order.</summary>
    public static IEnumerable<long> Walk(Volume volume, long folder) =>
        volume.Names.List(folder, DirectoryEntry.FirstPosition, int.MaxValue).SelectMany(entry =>
            entry.Type == FileType.Directory ? Walk(volume, entry.Inode).Prepend(entry.Inode) : [entry.Inode]);
}
