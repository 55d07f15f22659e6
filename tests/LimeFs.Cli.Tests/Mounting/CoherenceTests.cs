using System.IO.MemoryMappedFiles;
using LimeFs.Format.Superblocks;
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
            using var map = MemoryMappedFile.CreateFromFile(
                file, null, 0, MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, leaveOpen: true);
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

    [Theory]
    [InlineData(188, 3000, "")]
    [InlineData(18_800, 1000, "")]
    [InlineData(2_500_000, 12, "")]
    [InlineData(18_800, 1000, "writeback_cache")]
    public void Every_byte_below_the_size_that_fstat_gives_is_there(int writeBytes, int writes, string options)
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create(options: options);

        var result = mount.Shell("python3 -c \"$1\" \"$2\" \"$3\"", """
            import ctypes, mmap, os, sys
            chunk = b'G' * int(sys.argv[1])
            total = len(chunk) * int(sys.argv[2])
            libc = ctypes.CDLL(None)
            libc.mmap.restype = ctypes.c_void_p
            def follow(how):
                file, (out, into), seen = os.open('f', os.O_RDONLY), os.pipe(), 0
                view = libc.mmap(None, ctypes.c_size_t(total), mmap.PROT_READ, mmap.MAP_SHARED, file, ctypes.c_long(0))
                read_byte = {
                    'mmap': lambda at: ctypes.string_at(view + at, 1),
                    'pread': lambda at: os.pread(file, 1, at),
                    'sendfile': lambda at: os.read(out, os.sendfile(into, file, at, 1)),
                }[how]
                os.write(opened, b'.')
                while seen < total:
                    if (size := os.fstat(file).st_size) > seen:
                        assert read_byte(size - 1) + read_byte(seen) == b'GG', f'{how} at {size}'
                        seen = size
                os._exit(0)
            recorder, (ready, opened) = os.open('f', os.O_WRONLY | os.O_CREAT), os.pipe()
            followers = [os.fork() or follow(how) for how in ('mmap', 'pread', 'sendfile')]
            for _ in followers:
                os.read(ready, 1)
            os.write(opened, b'.')  # The wait for a thread's very first write is short, and a busy machine outlasts it.
            while os.lseek(recorder, 0, os.SEEK_CUR) < total:
                os.write(recorder, chunk)
            print([os.waitpid(follower, 0)[1] for follower in followers])
            """, $"{writeBytes}", $"{writes}");

        Assert.Equal("[0, 0, 0]\n", result.Output + result.Error);
    }
}
