using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

public class TreeShapeTests
{
    private const int LongBlocks = 400;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Blocks_that_are_written_backwards_share_leaves(VolumeMode mode)
    {
        byte[] block = TestVolume.Pattern(Blocks.Size, seed: 1);

        // One of these counts leaves the long extent last in a full leaf.
        for (int leadingExtents = 100; leadingExtents < 125; leadingExtents++)
        {
            using var paths = TestVolume.Create(mode, 16 << 20);
            var files = paths.Volume.Files;
            long inode = paths.Make("file");
            for (int index = 0; index < leadingExtents; index++)
            {
                files.Write(inode, Blocks.ToBytes(2 * index), block);
            }

            long start = 2 * leadingExtents;
            files.Allocate(inode, Blocks.ToBytes(start), Blocks.ToBytes(LongBlocks), keepSize: false);
            for (long last = start + LongBlocks - 1; last > start; last -= 2)
            {
                files.Write(inode, Blocks.ToBytes(last), block);
                files.Sync(inode);
            }

            paths.Volume.Checkpoint();
            Assert.InRange(paths.Volume.Layout.GetMetadataBlocks().Sum(range => range.Length) / 2, 1, 30);
        }
    }
}
