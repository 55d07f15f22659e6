using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;

namespace LimeFs.Core.Tests;

public class CommitDeadlineTests
{
    [Theory]
    [InlineData(5, 1, 1, 4)]
    [InlineData(120, 0, 0, 112)]
    [InlineData(120, 6000, 2, 105.8)]
    [InlineData(120, 250, 250, 106.7)]
    [InlineData(120, 50_000, 2, 96)]
    public void A_commit_starts_as_late_as_a_slow_disk_allows(
        int intervalSeconds, int pages, int runs, double startSeconds)
    {
        var (interval, claim) = (TimeSpan.FromSeconds(intervalSeconds), new Claim(Pages: pages, Runs: runs));
        var elapsed = TimeSpan.Zero;
        while (new CommitDeadline().Wait(interval, elapsed, claim, seeks: false) is { Ticks: > 0 } wait)
        {
            elapsed += wait;
        }

        Assert.Equal(startSeconds, elapsed.TotalSeconds, precision: 1);
    }
}
