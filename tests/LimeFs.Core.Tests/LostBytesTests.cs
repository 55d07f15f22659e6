using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Core.Tests;

/// <summary>Writing beside damage goes on, and what was damaged stays an error.</summary>
public sealed class LostBytesTests
{
    private const int Chunk = ChunkChecksum.ChunkBytes;

    public static MatrixTheoryData<Setup, int> SetupsAndTails =>
        new([Setup.Extent, Setup.Log, Setup.ExtentOnDisk, Setup.LogOnDisk], [100, 5000, Chunk - 1]);

    [Theory]
    [MemberData(nameof(SetupsAndTails))]
    public void Rot_in_the_last_chunk_refuses_no_append_and_is_never_served(Setup setup, int tailBytes)
    {
        using var test = setup.Create();
        byte[] content = Pattern(4 * Chunk, seed: 1);
        int size = Chunk + tailBytes;
        long inode = test.MakeFile("clip", content.AsSpan(0, size));
        test.Remount();
        test.Memory.FlipBit(test.PlaceOf(inode, size - 1));

        void AssertOnlyTheRottenChunkFails(int end)
        {
            Assert.Equal(content[..Chunk], Read(test, inode, 0, Chunk));
            Assert.Equal(content[size..end], Read(test, inode, size, end));
            AssertFails(Errno.InputOutput, () => Read(test, inode, size - 1, size));
            AssertFails(Errno.InputOutput, () => Read(test, inode, Chunk, Chunk + 1));
        }

        int written = size;
        (int, Action)[] rounds = [(10, test.Crash), (188, test.Remount), (Chunk, test.Crash)];
        foreach (var (bytes, after) in rounds)
        {
            Assert.Equal(bytes, test.Volume.Files.Write(inode, written, content.AsSpan(written, bytes)));
            AssertOnlyTheRottenChunkFails(written += bytes);
            test.Volume.Sync();
            after();
            AssertOnlyTheRottenChunkFails(written);
        }

        test.Volume.ClearHealth();
        Assert.Equal(tailBytes, test.Scrub().LostBytes);
        Assert.Equal([new ByteRange(Chunk, size)], test.Volume.Health.Files[inode].Ranges);
        AssertClean(test.Memory.Copy());

        test.Volume.Files.Write(inode, Chunk, content.AsSpan(Chunk, tailBytes));
        Assert.Equal((false, 0), test.Scrub() is var scrub ? (scrub.HasLosses, scrub.UncheckedBytes) : default);
        Assert.Equal(content[..written], test.ReadAll(inode));
        Assert.Empty(test.Volume.Attributes.List(inode));
    }

    [Fact]
    public void An_unreadable_last_block_refuses_no_append_and_is_not_written_again()
    {
        using var made = Setup.Extent.Create();
        long inode = made.MakeFile("clip", Pattern(5000, seed: 1));
        made.Remount();
        long bad = made.PlaceOf(inode, 4096);
        using var test = new TestVolume(new BadSectorDevice(made.Memory.Copy()) { Bad = { bad / Blocks.Size } });

        test.Volume.Files.Write(inode, 5000, "more"u8);
        test.Remount();

        Assert.NotEqual(bad, test.PlaceOf(inode, 4096));
        Assert.Equal(Pattern(5000, seed: 1)[..4096], Read(test, inode, 0, 4096));
        Assert.Equal("more"u8, Read(test, inode, 5000, 5004));
        AssertFails(Errno.InputOutput, () => Read(test, inode, 4999, 5000));
    }

    [Fact]
    public void An_append_gives_nothing_up_while_the_whole_disk_cannot_be_read()
    {
        using var device = new HookedDevice(Setup.Extent.Format());
        using var test = new TestVolume(device);
        long inode = test.MakeFile("clip", Pattern(5000, seed: 1));
        test.Volume.Checkpoint();

        device.BeforeRead = () => throw new IOException("the cable fell out");
        AssertFails(Errno.InputOutput, () => test.Volume.Files.Write(inode, 5000, "more"u8));
        device.BeforeRead = null;

        Assert.Equal(Pattern(5000, seed: 1), test.ReadAll(inode));
    }

    [Fact]
    public void A_write_amid_lost_bytes_reads_back_or_is_refused_however_many_came_before()
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("riddled", Pattern(2 * Chunk, seed: 1));
        test.Remount();
        test.Memory.FlipBit(test.PlaceOf(inode, 0));
        int[] offsets = [.. Enumerable.Range(1, LostRanges.MostRanges - 1).Select(index => 8 * index)];

        Array.ForEach(offsets, offset => test.Volume.Files.Write(inode, offset, [7]));
        AssertFails(Errno.InputOutput, () => test.Volume.Files.Write(inode, Chunk - 8, [7]));
        var before = test.Stat("riddled");
        AssertFails(Errno.InputOutput, () => test.Volume.Files.PunchHole(inode, Chunk / 2, 8192));
        AssertFails(Errno.InputOutput, () => test.Volume.Files.ZeroRange(inode, Chunk / 2, 8192, keepSize: true));

        Assert.Equal(before, test.Stat("riddled"));
        Assert.All(offsets, offset => Assert.Equal([7], Read(test, inode, offset, offset + 1)));
        Assert.Equal(Pattern(2 * Chunk, seed: 1)[Chunk..], Read(test, inode, Chunk, 2 * Chunk));
    }

    [Theory]
    [InlineData("truncate")]
    [InlineData("punch")]
    [InlineData("zero")]
    public void Lost_bytes_that_are_truncated_or_zeroed_read_as_zeros(string how)
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("clip", Pattern(Chunk + 5000, seed: 1));
        test.Remount();
        test.Memory.FlipBit(test.PlaceOf(inode, Chunk));
        var files = test.Volume.Files;
        files.Truncate(inode, 2 * Chunk);
        Assert.Equal(2 * Chunk, files.SeekHole(inode, 0));

        Action<long, long> remove = how switch
        {
            "truncate" => (offset, _) => Array.ForEach([offset, 2 * Chunk], size => files.Truncate(inode, size)),
            "punch" => (offset, length) => files.PunchHole(inode, offset, length),
            _ => (offset, length) => files.ZeroRange(inode, offset, length, keepSize: true),
        };
        remove(Chunk + 100, 6000);
        Assert.Equal(new byte[Chunk - 100], Read(test, inode, Chunk + 100, 2 * Chunk));
        AssertFails(Errno.InputOutput, () => Read(test, inode, Chunk + 99, Chunk + 100));
        remove(Chunk, 100);
        test.Remount();

        Assert.Equal([.. Pattern(Chunk + 5000, seed: 1)[..Chunk], .. new byte[Chunk]], test.ReadAll(inode));
        Assert.False(test.Scrub().HasLosses);
    }

    private static byte[] Read(TestVolume test, long inode, int start, int end)
    {
        byte[] bytes = new byte[end - start];
        Assert.Equal(bytes.Length, test.Volume.Files.Read(inode, start, bytes));
        return bytes;
    }
}
