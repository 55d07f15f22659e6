using System.Globalization;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class MemoryTests
{
    [Fact]
    public void A_daemon_that_comes_to_rest_gives_its_garbage_back()
    {
        using var mount = TestMount.Create();

        // Each question leaves a copy of its message as garbage, and touches no other memory.
        using (var daemon = mount.Connect())
        {
            long MostAllocatedBytes() => Enumerable.Range(0, 500).Max(_ => daemon.GetCounters().AllocatedBytes);
            Assert.True(SpinWait.SpinUntil(() => MostAllocatedBytes() > 64 << 20, TimeSpan.FromMinutes(1)));
        }

        long busyKibibytes = AnonymousKibibytes(mount);

        AwaitBelow(busyKibibytes - 2048, () => AnonymousKibibytes(mount));
    }

    [Fact]
    public void A_sync_under_a_long_commit_interval_gives_the_buffers_back_and_idle_workers_end()
    {
        using var mount = TestMount.Create(size: "256M", options: "seeks=yes,commit=1h");
        long Workers() => Directory.GetDirectories($"/proc/{mount.Daemon.Id}/task")
            .Count(task => ChildProcess.Run("cat", $"{task}/comm").Output == "limefs worker\n");

        mount.Shell("for name in {1..12}; do head -c 2M /dev/zero > $name & done; wait");
        long busyKibibytes = AnonymousKibibytes(mount);
        mount.Shell("sync .");

        AwaitBelow(busyKibibytes - (16 << 10), () => AnonymousKibibytes(mount));
        AwaitBelow(3, Workers);
    }

    private static void AwaitBelow(long limit, Func<long> measure) =>
        Assert.True(SpinWait.SpinUntil(() => measure() < limit, TimeSpan.FromMinutes(1)), $"It is not below {limit}.");

    private static long AnonymousKibibytes(TestMount mount) => long.Parse(
        File.ReadLines($"/proc/{mount.Daemon.Id}/status")
            .Single(line => line.StartsWith("RssAnon:", StringComparison.Ordinal)).Split()[^2],
        CultureInfo.InvariantCulture);
}
