using LimeFs.Layout.Extents;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Running;

/// <summary>Passes that fall short. <see cref="AuditedVolume"/> fails a run that does not end.</summary>
public sealed class StallTests
{
    private const int Scale = 10;

    // Twelve moves whose targets are free from the start: more than the tries that one of them gets.
    private static readonly string Picture = $"a{new string('.', 40)}bcdefghijklm#";
    private static readonly CleaningOptions Compact = new() { Strategy = CleaningStrategy.Compact };

    [Fact]
    public void Passes_that_fall_short_but_get_further_are_never_given_up()
    {
        var volume = new AuditedVolume(Layouts.Draw(Picture, Scale), []) { MostMovesMade = 1 };

        var report = volume.Clean(Compact);

        Assert.Equal((12, 0), (report.PlannedMoves, report.SkippedBytes));
        Assert.Equal(13 * Scale, volume.Layout.Pieces[^1].Physical.End);
    }

    [Fact]
    public void Data_that_never_stays_where_it_was_put_is_given_up()
    {
        var volume = new AuditedVolume(Layouts.Draw(Picture, Scale), []) { MostMovesMade = 1, UndoesMoves = true };
        var report = volume.Clean(Compact);

        // The last move is alone in its pass, which is therefore whole.
        Assert.Equal(Blocks.ToBytes(11 * Scale), report.SkippedBytes);
    }

    [Fact]
    public void Moves_that_the_volume_keeps_refusing_are_given_up()
    {
        var report = new AuditedVolume(Layouts.Draw(Picture, Scale), []) { MostMovesMade = 0 }.Clean(Compact);

        Assert.Equal((Blocks.ToBytes(12 * Scale), 0), (report.SkippedBytes, report.Cost.MovedBytes));
    }
}
