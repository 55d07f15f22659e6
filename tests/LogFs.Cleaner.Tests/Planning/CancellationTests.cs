using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Running;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Planning;

public sealed class CancellationTests
{
    private const string Picture = "a..b..c..d..efgh#";
    private const int Scale = 100;

    public static MatrixTheoryData<CleaningStrategy, bool> Requests =>
        new(Enum.GetValues<CleaningStrategy>(), [false, true]);

    [Theory]
    [MemberData(nameof(Requests))]
    public void No_plan_is_made_once_the_run_is_cancelled(CleaningStrategy strategy, bool withFree)
    {
        var survey = new LayoutSurvey(Layouts.Draw(Picture, Scale))
        {
            Cancellation = new CancellationToken(canceled: true),
        };
        var options = new CleaningOptions { Strategy = strategy, FreeBytes = withFree ? Blocks.ToBytes(Scale) : null };

        Assert.Throws<OperationCanceledException>(new StrategyChooser(survey, options, _ => []).Choose);
    }

    [Fact]
    public void A_run_stops_in_the_middle_of_its_planning()
    {
        using var stop = new CancellationTokenSource();
        var options = new CleaningOptions { Strategy = CleaningStrategy.Defragment };
        var volume = new AuditedVolume(Layouts.Draw(Picture, Scale), []);
        int plannedFiles = 0;
        var readOrder = "hgfedcba".Select(file =>
        {
            if (++plannedFiles == 3)
            {
                stop.Cancel();
            }

            return (long)file;
        });

        var limits = PassLimits.For(options);
        Assert.Throws<OperationCanceledException>(
            () => CleaningRun.Run(volume, _ => readOrder, options, limits, _ => { }, stop.Token));
        Assert.Equal(3, plannedFiles);
    }

    [Fact]
    public void Filling_holes_stops_between_two_groups()
    {
        using var stop = new CancellationTokenSource();
        var survey = new LayoutSurvey(Layouts.Draw(Picture, Scale));
        var filler = new HoleFiller(survey.Holes, stop.Token);
        filler.PlaceSplit(new(survey.Movable, 7, 1));

        stop.Cancel();

        Assert.Throws<OperationCanceledException>(() => filler.PlaceWhole([new(survey.Movable, 6, 1)]));
        Assert.Throws<OperationCanceledException>(() => filler.PlaceSplit(new(survey.Movable, 6, 1)));
        Assert.Single(filler.Moves);
    }
}
