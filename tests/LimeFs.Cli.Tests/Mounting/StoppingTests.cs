using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class StoppingTests
{
    // Only some stops fall in the moment when a write waits for a read.
    private const int Stops = 5;
    private const int Files = 8;

    [Fact]
    public async Task Sigterm_ends_a_daemon_whose_writes_wait_for_reads_of_their_pages()
    {
        Needs.Root();
        for (var stop = 0; stop < Stops; stop++)
        {
            using var mount = TestMount.Create();
            var twin = mount.Scratch.CreateFolder("twin");
            ChildProcess.Run("mount", "--bind", mount.Path, twin).EnsureSuccess();
            var files = Enumerable.Range(0, Files).Select(number => OpenForWriting(mount[$"{number}"])).ToList();
            var counts = new int[Files];
            var writers = files.Select((file, number) => InBackground(() => CountUntilRefused(file, ref counts[number]))).ToArray();
            var readers = files.Zip(writers, (file, writer) => InBackground(() => ReadAheadUntil(file, writer))).ToArray();
            try
            {
                WaitUntil(() => counts.Min() > 20, "all files were being written");
                mount.Daemon.Signal("TERM");
                mount.Daemon.Wait(TimeSpan.FromSeconds(60)).EnsureSuccess();
            }
            finally
            {
                // Only this frees a daemon that waits for a page. Until then no program can be started: closing our files would hang it.
                _ = Fuse.Interop.Unmount(twin, LibC.MNT_FORCE);
                await Task.WhenAll([.. writers, .. readers]);
                files.ForEach(file => file.Dispose());
            }

            mount.Mount();
            Assert.Equal(counts, Enumerable.Range(0, Files).Select(number => BitConverter.ToInt32(File.ReadAllBytes(mount[$"{number}"]))));
        }
    }

    private static int CountUntilRefused(SafeFileHandle file, ref int count)
    {
        try
        {
            for (; ; count++)
            {
                RandomAccess.Write(file, BitConverter.GetBytes(count + 1), 0);
            }
        }
        catch (IOException)
        {
            return count;
        }
    }

    // It fills the page cache as a mapping does, but gets no SIGBUS when the daemon ends.
    private static bool ReadAheadUntil(SafeFileHandle file, Task writer)
    {
        while (!writer.IsCompleted)
        {
            _ = Interop.Advise(file, 0, sizeof(int), LibC.POSIX_FADV_WILLNEED);
            Thread.Yield();
        }

        return true;
    }
}
