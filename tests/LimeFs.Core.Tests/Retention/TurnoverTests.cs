using System.Text.RegularExpressions;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;
using Microsoft.Extensions.Logging;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

/// <summary>What rules say of a loop that has gone round many times.</summary>
public sealed partial class TurnoverTests
{
    private const int ClipBytes = Megabyte / 4;

    private static readonly RetentionRule KeepFree = new() { KeepFree = SizeOrShare.Parse("10%") };

    private int _hour;

    [Theory]
    [InlineData("", true)]
    [InlineData("door", true)]
    [InlineData("door", false)]
    public void A_least_age_that_squeezes_another_camera_shows_in_its_history(string ruled, bool squeezes)
    {
        using var test = new RuledVolume();
        test.MakeFolders("door", "safe");
        long hoursThatFit = test.Volume.GetSpace().AvailableBlocks * 4096 * 9 / 10 / ClipBytes;
        test.Set(ruled, KeepFree);
        test.Set("safe", KeepFree with { MinAge = TimeSpan.FromHours(squeezes ? hoursThatFit - 6 : 1) });

        Record(test, hours: 2 * (int)hoursThatFit, "door", "safe");

        var (status, clips) = (test.StatusOf(ruled), test.List("door").Count);
        Assert.Equal(squeezes, clips < 8);
        Assert.Equal(squeezes, status.Cautions.HasFlag(Cautions.Crowded));
        Assert.InRange(status.History!.Value.TotalHours, clips - 2, clips + 2);
        Assert.False(test.StatusOf("safe").Cautions.HasFlag(Cautions.Crowded));
    }

    [Fact]
    public void Files_that_no_pattern_fits_are_told_of_until_they_are_gone()
    {
        using var test = new RuledVolume();
        test.MakeFolders("door");
        test.Set("door", new RetentionRule { MaxBytes = 10 * Megabyte, Patterns = [[.. "*.ts"u8]] });
        test.Record(3 * Megabyte, "door/a.zip", "door/b.zip", "door/c.zip");

        Record(test, hours: 20, "door");

        Assert.Equal(Cautions.Crowded, test.StatusOf("door").Cautions);
        Array.ForEach(["door/a.zip", "door/b.zip", "door/c.zip"], test.Disk.Delete);
        Assert.All(Enumerable.Range(0, 100), _ =>
        {
            Record(test, hours: 1, "door");
            Assert.Equal(Cautions.None, test.StatusOf("door").Cautions);
        });
    }

    [Fact]
    public void Every_deletion_is_logged_in_few_lines()
    {
        var log = new Lines();
        using var test = new RuledVolume(options: TestVolume.Deterministic with { Logger = log });
        test.Set("", new RetentionRule { MaxBytes = Megabyte });

        for (int clip = 0; clip < 360; clip++)
        {
            test.Record(ClipBytes, $"{clip}.ts");
            test.Enforce();
            test.Machine.Now += TimeSpan.FromSeconds(9);
        }

        test.Volume.Close();
        var counts = Deleted().Matches(string.Join('\n', log)).Select(line => int.Parse(line.Groups[1].Value, null));
        Assert.Equal((5, 356), (counts.Count(), counts.Sum()));
    }

    [GeneratedRegex(@"The rule on / deleted (\d+) file")]
    private static partial Regex Deleted();

    private void Record(RuledVolume test, int hours, params string[] cameras)
    {
        for (int end = _hour + hours; _hour < end; _hour++)
        {
            test.Machine.Now += TimeSpan.FromHours(1);
            test.Record(ClipBytes, [.. cameras.Select(camera => $"{camera}/{_hour}.ts")]);
            test.Enforce();
        }
    }

    private sealed class Lines : List<string>, ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception,
            Func<TState, Exception?, string> formatter) => Add(formatter(state, exception));
    }
}
