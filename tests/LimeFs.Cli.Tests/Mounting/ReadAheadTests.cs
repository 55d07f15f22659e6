using LimeFs.Fuse.Sessions;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Tmds.Linux;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class ReadAheadTests
{
    private const int Mebibyte = 1 << 20;

    [Fact]
    public void A_flood_of_read_ahead_takes_few_threads_and_brings_the_right_bytes()
    {
        const int Requests = (int)FuseSession.MaxBackgroundRequests - 4;
        var canWiden = ChildProcess.Run("test", "-w", "/sys/class/bdi").ExitCode == 0;
        Needs.That(canWiden, "root and a writable /sys, to widen read-ahead");
        using var mount = TestMount.Create(size: "128M");
        var content = TestData.Bytes(seed: 1, Requests * Mebibyte);
        File.WriteAllBytes(mount["film.ts"], content);
        mount.Remount();
        using var film = File.OpenHandle(mount["film.ts"]);
        Assert.Equal(content.Length, RandomAccess.GetLength(film));

        // Stopped, the daemon finds all the requests waiting at once.
        mount.Daemon.Signal("STOP");
        var results = Enumerable.Range(0, Requests)
            .Select(request => Interop.Advise(film, request * Mebibyte, Mebibyte, LibC.POSIX_FADV_WILLNEED))
            .ToArray();
        mount.Daemon.Signal("CONT");
        var read = new byte[content.Length];

        Assert.All(results, result => Assert.Equal(0, result));
        Assert.Equal(content.Length, RandomAccess.Read(film, read, 0));
        Assert.True(content.AsSpan().SequenceEqual(read));
        Assert.InRange(CountWorkers(mount), 1, ReadAheadQueue.MaxRunning + 4);
    }

    private static int CountWorkers(TestMount mount) =>
        ChildProcess.Shell($"cat /proc/{mount.Daemon.Id}/task/*/comm || true", "/").Output.Split('\n')
            .Count(name => name == "limefs worker");
}
