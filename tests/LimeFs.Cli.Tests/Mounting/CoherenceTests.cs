using System.IO.MemoryMappedFiles;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Handles;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>write(2), mappings and sendfile(2) on one new file at the same moment.</summary>
public sealed class CoherenceTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public async Task Writes_and_mapped_stores_to_one_page_are_all_kept(VolumeMode mode)
    {
        const int Half = 2048;
        using var mount = TestMount.Create(mode);
        var written = Bytes(1, Half);
        var stores = 0;
        using (var file = OpenForWriting(mount["f"]))
        {
            RandomAccess.SetLength(file, 2 * Half);
            using var map = MemoryMappedFile.CreateFromFile(file, null, 0, MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, leaveOpen: true);
            using var view = map.CreateViewAccessor();
            var writer = InBackground(() =>
            {
                for (var offset = 0; offset < Half; offset += sizeof(int))
                {
                    RandomAccess.Write(file, written.AsSpan(offset, sizeof(int)), offset);
                }

                return true;
            });

            // Each store builds on the last, so one that is lost shows in the sum.
            for (; !writer.IsCompleted; stores++)
            {
                view.Write(Half, view.ReadInt32(Half) + 1);
            }

            await writer;

            // A store to bytes that were just written is no stale copy of them.
            written[^1] ^= 0xFF;
            view.Write(Half - 1, written[^1]);
        }

        mount.Remount();
        var page = File.ReadAllBytes(mount["f"]);
        Assert.Equal(written, page[..Half]);
        Assert.Equal(stores, BitConverter.ToInt32(page, Half));
    }

    [Fact]
    public void Sendfile_and_a_mapping_follow_an_appender_without_zeros()
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create();

        var result = mount.Shell("python3 -c \"$1\"", """
            import mmap, os, threading
            appender = os.open('f', os.O_WRONLY | os.O_CREAT | os.O_APPEND)
            follower = os.open('f', os.O_RDONLY)
            unseen = []
            def append():
                for size in range(188, 188 * 1001, 188):
                    os.write(appender, b'G' * 188)
                    with mmap.mmap(follower, size, prot=mmap.PROT_READ) as view:
                        unseen.extend(view[-188:].strip(b'G'))
            writer = threading.Thread(target=append)
            writer.start()
            out, into = os.pipe()
            sent = b''
            while writer.is_alive() or len(sent) < os.fstat(follower).st_size:
                if count := os.sendfile(into, follower, len(sent), 4096):
                    sent += os.read(out, count)
            print(len(sent), sent.count(0), len(unseen))
            """);

        Assert.Equal("188000 0 0\n", result.Output);
    }

    [Fact]
    public void A_write_back_leaves_out_just_what_was_written_since_its_pages_were_read()
    {
        const int Length = 64;
        var random = new Random(1);
        var (unseen, model, latestEnd) = (new UnseenWrites(), new bool[Length], 0);
        for (var step = 0; step < 5000; step++)
        {
            var start = random.Next(2) == 0 ? latestEnd % Length : random.Next(Length);
            var end = Math.Min(Length, start + random.Next(1, 12));
            Assert.Equal(
                Enumerable.Range(start, end - start).Where(offset => !model[offset]),
                unseen.Exclude(start, end).SelectMany(part => Enumerable.Range((int)part.Start, (int)(part.End - part.Start))));
            var isWrite = random.Next(3) == 0;
            if (isWrite)
            {
                unseen.NoteWritten(start, end);
                model = start == latestEnd ? model : new bool[Length];
                latestEnd = end;
            }
            else
            {
                unseen.NoteSeen(start, end);
            }

            model.AsSpan(start..end).Fill(isWrite);
        }
    }
}
