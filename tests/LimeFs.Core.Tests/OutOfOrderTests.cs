using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>Files that are truncated to their size and then filled at random, as a torrent is.</summary>
public sealed class OutOfOrderTests
{
    private const int PieceBytes = 64 << 10;
    private const int Pieces = 512;

    [Theory]
    [InlineData(Setup.Extent, false)]
    [InlineData(Setup.Extent, true)]
    [InlineData(Setup.ExtentOnDisk, false)]
    [InlineData(Setup.Format1Extent, false)]
    public void Pieces_land_where_they_would_have_in_order(Setup setup, bool remounts)
    {
        using var paths = setup.Create(1L << 30);
        long[] torrents = [Announce(paths, "first"), Announce(paths, "second")];
        foreach (var (index, piece) in Shuffled().Index())
        {
            byte[] content = TestVolume.Pattern(PieceBytes, piece);
            Array.ForEach(torrents, torrent => paths.Volume.Files.Write(torrent, (long)piece * PieceBytes, content));
            if (index % 16 == 0)
            {
                // Each would fit a gap between two pieces.
                paths.MakeFile($"other {index}", new byte[remounts ? 0 : Mebibytes(1)]);
                paths.Volume.Sync();
            }

            if (remounts && index % 100 == 99)
            {
                paths.Remount();
                Array.ForEach(torrents, torrent => paths.Volume.Files.Open(torrent, writable: true));
            }
        }

        paths.Remount();
        Assert.All(torrents, torrent => Assert.InRange(paths.ExtentsOf(torrent).Count, 1, 2));
        Assert.Equal(TestVolume.Pattern(PieceBytes, 7), paths.ReadAll(torrents[0]).AsSpan(7 * PieceBytes, PieceBytes));
    }

    [Fact]
    public void The_room_between_the_pieces_is_still_free()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, Mebibytes(64));
        long torrent = Announce(paths, "torrent");
        long availableBlocks = paths.Volume.GetSpace().AvailableBlocks;
        paths.Volume.Files.Write(torrent, 100 * PieceBytes, new byte[PieceBytes]);
        paths.Volume.Checkpoint();
        Assert.Equal(PieceBytes / Blocks.Size, paths.Stat("torrent").AllocatedBlocks);
        Assert.InRange(availableBlocks - paths.Volume.GetSpace().AvailableBlocks, 0, 32);
        TestVolume.AssertClean(paths.Device);

        int restBytes = (int)Blocks.ToBytes(paths.Volume.GetSpace().AvailableBlocks);
        paths.MakeFile("filler", new byte[restBytes]);
        paths.Remount();
        Assert.Equal(restBytes, paths.Stat("filler").Size);
    }

    private static int Mebibytes(int count) => count << 20;

    private static long Announce(TestVolume paths, string name)
    {
        long inode = paths.Make(name);
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Files.Truncate(inode, Pieces * PieceBytes);
        return inode;
    }

    private static int[] Shuffled()
    {
        int[] pieces = [.. Enumerable.Range(0, Pieces)];
        new Random(1).Shuffle(pieces);
        return pieces;
    }
}
