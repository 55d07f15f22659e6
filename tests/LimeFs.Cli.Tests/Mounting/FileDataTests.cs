using System.IO.MemoryMappedFiles;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Volumes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class FileDataTests
{
    private const int SeekData = 3;
    private const int SeekHole = 4;

    [Theory]
    [InlineData(VolumeMode.Extent, "")]
    [InlineData(VolumeMode.Log, "")]
    [InlineData(VolumeMode.Extent, "writeback_cache")]
    [InlineData(VolumeMode.Log, "writeback_cache,burst=8M,cache=1M,commit=0.05")]
    public void Random_writes_truncates_and_mapped_stores_read_back(VolumeMode mode, string options)
    {
        using var mount = TestMount.Create(mode, options: options);
        var random = new Random(1);
        var model = new MemoryStream();
        using (var file = OpenForWriting(mount["file"]))
        {
            for (var step = 0; step < 300; step++)
            {
                var offset = random.Next(1 << 20);
                var bytes = Bytes(step, random.Next(1, 70_000));
                model.Position = offset;
                switch (random.Next(8))
                {
                    case 0:
                        RandomAccess.SetLength(file, offset);
                        model.SetLength(offset);
                        break;
                    case 1:
                        Assert.Equal(0, Interop.SyncData(file));
                        break;
                    case 2 or 3 when offset + bytes.Length <= model.Length:
                        using (var map = MemoryMappedFile.CreateFromFile(
                            file, null, 0, MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, true))
                        using (var view = map.CreateViewStream(offset, bytes.Length))
                        {
                            view.Write(bytes);
                        }

                        model.Write(bytes);
                        break;
                    case 4:
                        Assert.Equal(model.ToArray(), File.ReadAllBytes(mount["file"]));
                        break;
                    default:
                        RandomAccess.Write(file, bytes, offset);
                        model.Write(bytes);
                        break;
                }
            }
        }

        mount.Remount();
        Assert.Equal(model.ToArray(), File.ReadAllBytes(mount["file"]));
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Holes_are_found_by_seeking_even_past_4_GiB(VolumeMode mode)
    {
        const long Far = 5L << 30;
        using var mount = TestMount.Create(mode);
        using (var file = OpenForWriting(mount["sparse"]))
        {
            RandomAccess.Write(file, Bytes(1, 8192), 0);
            RandomAccess.Write(file, Bytes(2, 8192), (4L << 30) - 4096);
            RandomAccess.Write(file, Bytes(3, 100), Far);
        }

        mount.Remount();

        using var sparse = File.OpenHandle(mount["sparse"]);
        var across = new byte[8192];
        RandomAccess.Read(sparse, across, (4L << 30) - 4096);
        Assert.Equal(Bytes(2, 8192), across);
        Assert.Equal(8192, Interop.Seek(sparse, 0, SeekHole));
        Assert.Equal(Far, Interop.Seek(sparse, (4L << 30) + 4096, SeekData));
        Assert.Equal(Far + 100, Interop.Seek(sparse, Far, SeekHole));
        Assert.Equal(LibC.ENXIO, ErrorOf(Interop.Seek(sparse, Far + 100, SeekData)));
        Assert.Equal($"{Far + 100} 40\n", mount.Shell("stat -c '%s %b' sparse").Output);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Fallocate_reserves_punches_and_zeroes(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        var expected = Bytes(1, 100_000);
        File.WriteAllBytes(mount["data"], expected);

        var sizes = mount.Shell("""
            fallocate -l 1M plain; stat -c '%s %b' plain
            touch kept; fallocate -n -l 1M kept; stat -c '%s %b' kept
            cmp -n 1048576 plain /dev/zero
            fallocate -p -o 1000 -l 20000 data
            fallocate -z -n -o 50000 -l 100 data
            fallocate -z -o 99000 -l 2000 data
            ! fallocate -c -o 0 -l 4096 data || exit 1
            ! fallocate -l 1G huge || exit 1
            """).Output;

        Assert.Equal("1048576 2048\n0 2048\n", sizes);
        Array.Resize(ref expected, 101_000);
        Array.Clear(expected, 1000, 20_000);
        Array.Clear(expected, 50_000, 100);
        Array.Clear(expected, 99_000, 2000);
        Assert.Equal(expected, File.ReadAllBytes(mount["data"]));
        mount.Remount();
        Assert.Equal(expected, File.ReadAllBytes(mount["data"]));
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public async Task A_reader_follows_a_growing_recording(VolumeMode mode)
    {
        const int Chunks = 600;
        using var mount = TestMount.Create(mode);
        var footage = Bytes(1, Chunks * ChunkBytes);
        using var recording = OpenForWriting(mount["live.ts"], FileAccess.Write);
        var started = File.GetLastWriteTimeUtc(recording);
        var follower = InBackground(() =>
        {
            using var live = File.OpenHandle(mount["live.ts"], share: FileShare.ReadWrite);
            var seen = new byte[footage.Length];
            for (var length = 0; length < seen.Length; length += RandomAccess.Read(live, seen.AsSpan(length), length))
            {
                WaitUntil(() => RandomAccess.GetLength(live) > length, "the recording grew");
            }

            return seen;
        });

        for (var chunk = 0; chunk < Chunks; chunk++)
        {
            RandomAccess.Write(recording, footage.AsSpan(chunk * ChunkBytes, ChunkBytes), chunk * ChunkBytes);
            Assert.Equal(0, chunk % 100 == 0 ? Interop.SyncData(recording) : 0);
        }

        var followed = await follower;
        Assert.Equal(footage.Length, footage.AsSpan().CommonPrefixLength(followed));
        Assert.True(File.GetLastWriteTimeUtc(mount["live.ts"]) > started);
    }

    [Fact]
    public void What_was_read_ahead_for_a_follower_gives_way_to_a_later_change()
    {
        using var mount = TestMount.Create();
        using var recording = OpenForWriting(mount["live.mkv"], FileAccess.Write);
        RandomAccess.Write(recording, Bytes(1, 4 << 20), 0);
        using var follower = new FileStream(
            mount["live.mkv"], FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        byte[] Next()
        {
            var chunk = new byte[ChunkBytes];
            return chunk[..follower.Read(chunk)];
        }

        while (follower.Position < 1 << 20)
        {
            Next();
        }

        RandomAccess.Write(recording, Bytes(2, ChunkBytes), follower.Position);
        Assert.Equal(Bytes(2, ChunkBytes), Next());
        mount.Shell($"fallocate -p -o {follower.Position} -l {ChunkBytes} live.mkv");
        Assert.Equal(new byte[ChunkBytes], Next());
        RandomAccess.SetLength(recording, follower.Position + 10);
        Assert.Equal(10, Next().Length);
    }

    [Fact]
    public async Task A_mapping_shows_each_write_that_has_returned_even_while_its_page_is_being_read()
    {
        using var mount = TestMount.Create();
        using var file = OpenForWriting(mount["database"]);
        RandomAccess.SetLength(file, 4096);
        using var map = MemoryMappedFile.CreateFromFile(
            file, null, 0, MemoryMappedFileAccess.Read, HandleInheritability.None, leaveOpen: true);
        using var view = map.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read);
        var writer = InBackground(() => Enumerable.Range(1, 500).Count(number =>
        {
            RandomAccess.Write(file, BitConverter.GetBytes(number), 0);
            return view.ReadInt32(0) != number;
        }));

        while (!writer.IsCompleted)
        {
            view.ReadInt32(0);
        }

        Assert.Equal(0, await writer);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Direct_and_appending_writers_agree_with_cached_readers(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        File.WriteAllBytes(mount.Scratch["source"], Bytes(1, 3 << 20));

        mount.Shell("""
            dd if=$SCRATCH/source of=copy bs=1M oflag=direct status=none
            cmp copy $SCRATCH/source
            dd if=copy bs=64k iflag=direct status=none | cmp - $SCRATCH/source
            for writer in a b c d; do (for i in $(seq 100); do echo $writer >> log; done) & done; wait
            """);

        var counts = File.ReadLines(mount["log"]).CountBy(line => line).Select(count => count.Value);
        Assert.Equal([100, 100, 100, 100], counts);
    }
}
