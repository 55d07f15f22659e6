using System.IO.Hashing;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Core.Tests;

public sealed class SeededChecksumTests
{
    private const int Chunk = ChunkChecksum.ChunkBytes;

    public static TheoryData<Setup> Format2 => [Setup.Extent, Setup.Log, Setup.ExtentOnDisk, Setup.LogOnDisk];

    [Fact]
    public void No_chunk_of_one_repeated_byte_reads_as_zeros_once_it_is_zeroed()
    {
        using var test = Setup.Extent.Create();
        byte[] content = [.. Enumerable.Range(1, 255).SelectMany(value => Enumerable.Repeat((byte)value, Chunk))];
        long inode = test.MakeFile("regular", content);
        test.Remount();
        for (int offset = 0; offset < content.Length; offset += Chunk)
        {
            test.Memory.Write(test.PlaceOf(inode, offset), new byte[Chunk]);
        }

        Assert.Equal(content.Length, test.Scrub().LostBytes);
    }

    [Fact]
    public void Pages_that_end_in_their_own_CRC_cannot_be_swapped_or_stale_unseen()
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("database", [.. Enumerable.Range(0, 32).SelectMany(SealedPage)]);
        test.Remount();
        test.Memory.Write(test.PlaceOf(inode, 0), SealedPage(1), SealedPage(0));
        test.Memory.Write(test.PlaceOf(inode, Chunk), SealedPage(99));

        Assert.Equal(2 * Chunk, test.Scrub().LostBytes);
    }

    [Fact]
    public void A_term_depends_on_the_volume_the_file_and_the_place()
    {
        byte[] block = Pattern(Blocks.Size, seed: 1);
        var terms = from volume in Enumerable.Range(0, 4)
                    from inode in Enumerable.Range(0, 4)
                    from place in Enumerable.Range(0, 4)
                    let hasher = new BlockHasher(volume, inode, IsSeeded: true)
                    select hasher.TermOf(place * ChunkChecksum.ChunkBlocks, block);
        Assert.Distinct(terms);
    }

    [Theory]
    [MemberData(nameof(Format2))]
    public void An_older_volume_keeps_its_checksums_until_an_upgrade_and_a_scrub_convert_those_that_hold(Setup setup)
    {
        using var test = new TestVolume(setup.FormatWithoutFeatures(), setup.Options());
        byte[] content = Pattern((3 * Chunk) + 100, seed: 1);
        var (whole, rotten) = (test.MakeFile("whole", content), test.MakeFile("rotten", content));
        test.Scrub();
        test.Remount();
        Assert.Equal(0UL, test.Volume.Superblock.IncompatibleFeatures | test.Volume.Superblock.ReadOnlyFeatures);
        Assert.Equal([false, false, false, false], KindsOf(test, whole));

        test.Memory.FlipBit(test.PlaceOf(rotten, Chunk));
        test.Volume.Upgrade(_ => { }, CancellationToken.None);

        // A chunk is of the old kind while any of its blocks stays.
        content = [.. content, .. Pattern(Chunk, seed: 2)];
        content[5000] ^= 1;
        test.Volume.Files.Write(whole, 5000, content.AsSpan(5000, 1));
        test.Volume.Files.Write(whole, 2 * Chunk, content.AsSpan(2 * Chunk));
        test.Remount();
        Assert.Equal([false, false, true, true, true], KindsOf(test, whole));
        Assert.Equal(content, test.ReadAll(whole));

        var scrub = test.Scrub();
        Assert.Equal((Chunk, 0, 0), (scrub.LostBytes, scrub.ChecksummedBytes, scrub.UncheckedBytes));
        test.Remount();
        Assert.Equal([true, true, true, true, true], KindsOf(test, whole));
        Assert.Equal([true, false, true, true], KindsOf(test, rotten));
        Assert.Equal(content, test.ReadAll(whole));
        AssertFails(Errno.InputOutput, () => test.ReadAll(rotten));
        AssertClean(test.Memory.Copy());
    }

    [Fact]
    public void A_crash_after_converting_the_checksum_of_a_file_that_was_truncated_raises_no_alarm()
    {
        using var test = new TestVolume(Setup.Extent.FormatWithoutFeatures());
        byte[] content = Pattern(60_000, seed: 1);
        long inode = test.MakeFile("clip", content);
        test.Remount();
        test.Volume.Files.Truncate(inode, 59_000);
        test.Volume.Upgrade(_ => { }, CancellationToken.None);
        test.Scrub();
        test.Volume.Files.Write(inode, 59_000, Pattern(500, seed: 2));
        test.ExtentsOf(inode);

        test.Crash();

        Assert.Equal(content[..59_000], test.ReadAll(inode));
    }

    [Theory]
    [InlineData(true, 1000)]
    [InlineData(false, 1000)]
    [InlineData(true, 100)]
    public void A_crash_leaves_only_what_was_being_overwritten_unchecked_and_says_how_much(bool hasFeatures, int files)
    {
        var device = hasFeatures ? Setup.Extent.Format() : Setup.Extent.FormatWithoutFeatures();
        using var test = new TestVolume(device, Deterministic);
        long[] inodes = MakeFiles(test, files);
        test.Remount();
        foreach (long inode in inodes.Where((_, index) => index % 2 == 0))
        {
            test.Volume.Files.Write(inode, 100, [1, 2, 3]);
            test.ExtentsOf(inode);
        }

        // The second recovery finds the same list, and must not count it again.
        test.Crash();
        test.Volume.ClearHealth();
        test.Crash();
        Assert.Equal(files / 2 * 5000, test.Volume.Health.Unchecked.Bytes);
        foreach (long inode in inodes.Where((_, index) => index % 2 == 1))
        {
            test.Memory.FlipBit(test.PlaceOf(inode, 100));
            AssertFails(Errno.InputOutput, () => test.ReadAll(inode));
        }

        Assert.Equal(files / 2 * 5000, test.Scrub().ChecksummedBytes);
        Assert.Equal(0, test.Volume.Health.Unchecked.Bytes);
    }

    [Fact]
    public void Without_its_exact_form_a_long_list_of_overwrites_still_raises_no_alarm()
    {
        using var test = Setup.Extent.Create();
        long[] inodes = MakeFiles(test, 400);
        test.Remount();
        inodes.Where(inode => inode % 2 == 0).ToList().ForEach(inode => test.Volume.Files.Write(inode, 0, [1, 2, 3]));
        test.ExtentsOf(inodes.First(inode => inode % 2 == 0));
        foreach (var place in ReservedArea.ExactInvalidations)
        {
            test.Memory.FlipBit(Blocks.ToBytes(place.Start));
        }

        test.Crash();
        Assert.InRange(test.Volume.Health.Unchecked.Bytes, 201 * 5000, 399 * 5000);
        Assert.False(test.Scrub().HasLosses);
    }

    private static long[] MakeFiles(TestVolume test, int count) =>
        [.. Enumerable.Range(0, count).Select(index => test.MakeFile($"{index}", Pattern(5000, index)))];

    private static byte[] SealedPage(int seed) =>
        Pattern(Blocks.Size - 4, seed) is var page ? [.. page, .. Crc32.Hash(page)] : [];

    private static bool[] KindsOf(TestVolume test, long inode) => test.Volume.Engine.Catalog.VolumeLock.Run(() =>
    {
        IEnumerable<Item> items = test.Volume.Engine.Catalog.Store.Search.Items(ChecksumItem.KeysOf(inode));
        return ChecksumItem.ReadAll(items).Values.Select(checksum => checksum.IsSeeded).ToArray();
    });
}
