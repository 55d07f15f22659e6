using LimeFs.Format.Control;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class StoppingTests
{
    // Only some stops fall in the moment when a write waits for a read.
    private const int Stops = 3;
    private const int Files = 8;

    [Theory]
    [InlineData("TERM")]
    [InlineData("KILL")]
    public async Task A_signal_ends_a_daemon_whose_writes_meet_reads_of_their_pages(string signal)
    {
        Needs.Root();
        for (var stop = 0; stop < Stops; stop++)
        {
            using var mount = TestMount.Create();
            using var abort = new ConnectionAbort(mount.Scratch, MountTable.GetDeviceNumber(mount.Path)!);
            var files = Enumerable.Range(0, Files).Select(number => OpenForWriting(mount[$"{number}"])).ToList();
            var counts = new int[Files];
            var writers = files
                .Select((file, number) => InBackground(() => CountUntilRefused(file, ref counts[number])))
                .ToArray();
            var readers = files
                .Zip(writers, (file, writer) => InBackground(() => ReadAheadUntil(file, writer)))
                .ToArray();
            try
            {
                WaitUntil(() => counts.Min() > 20, "all files were being written");
                mount.Daemon.Signal(signal);
                mount.Daemon.Wait(TimeSpan.FromSeconds(20)).EnsureExitCode(signal == "TERM" ? 0 : 128 + LibC.SIGKILL);
            }
            finally
            {
                // Only this frees a daemon that waits for a page.
                // Until then no program can be started: closing our files would hang it.
                abort.Pull();
                await Task.WhenAll([.. writers, .. readers]);
                files.ForEach(file => file.Dispose());
            }

            mount.Mount();
            if (signal == "TERM")
            {
                int StoredCount(int number) => BitConverter.ToInt32(File.ReadAllBytes(mount[$"{number}"]));
                Assert.Equal(counts, Enumerable.Range(0, Files).Select(StoredCount));
            }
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
