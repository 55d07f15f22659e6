using System.Globalization;
using LimeFs.Testing.Mounts;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class MemoryTests
{
    [Fact]
    public void A_daemon_that_comes_to_rest_gives_its_garbage_back()
    {
        using var mount = TestMount.Create();
        long AnonymousKibibytes() => long.Parse(
            File.ReadLines($"/proc/{mount.Daemon.Id}/status").Single(line => line.StartsWith("RssAnon:", StringComparison.Ordinal)).Split()[^2],
            CultureInfo.InvariantCulture);

        // Each question leaves a copy of its message as garbage, and touches no other memory.
        using (var daemon = mount.Connect())
        {
            Assert.True(SpinWait.SpinUntil(() => Enumerable.Range(0, 500).Max(_ => daemon.GetCounters().AllocatedBytes) > 64 << 20, TimeSpan.FromMinutes(1)));
        }

        long busyKibibytes = AnonymousKibibytes();

        Assert.True(SpinWait.SpinUntil(() => AnonymousKibibytes() < busyKibibytes - 2048, TimeSpan.FromMinutes(1)), $"It still holds about {busyKibibytes} KiB.");
    }
}
