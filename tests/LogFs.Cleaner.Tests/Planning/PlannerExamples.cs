using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Planning;

public sealed class PlannerExamples
{
    private const int Scale = 100;

    [Fact]
    public void Compact_skips_a_dense_stretch()
    {
        var plan = CompactPlanner.Make(Survey($"a.{new string('b', 40)}....c."));

        Assert.Equal([('c', 42)], Targets(plan));
    }

    [Fact]
    public void Compact_closes_a_small_hole_before_little_data() =>
        Assert.Equal([('b', 1), ('c', 2)], Targets(CompactPlanner.Make(Survey("a.b....c."))));

    [Fact]
    public void Plug_gives_each_group_the_hole_that_fits_it()
    {
        var plan = PlugPlanner.Make(Survey("..a...b.cxxyyyz"));

        Assert.Equal([('x', 0), ('x', 1), ('y', 3), ('y', 4), ('y', 5), ('z', 7)], Targets(plan));
    }

    [Fact]
    public void Plug_serves_exact_fits_then_the_largest()
    {
        var plan = PlugPlanner.Make(Survey("....a.bzyxxx"));

        Assert.Equal([('x', 0), ('x', 1), ('x', 2), ('y', 3), ('z', 5)], Targets(plan));
    }

    [Fact]
    public void Plug_splits_only_what_fits_nowhere() =>
        Assert.Equal([('x', 0), ('x', 1), ('y', 3), ('x', 5)], Targets(PlugPlanner.Make(Survey("..a.b.cxxxy"))));

    [Fact]
    public void Compact_with_free_opens_a_gap_where_that_is_cheapest()
    {
        var plan = TailPlanner.Make(Survey(".aaa.bbbb.c.dddxx."), CleaningStrategy.Compact, 2 * Scale);
        Assert.Equal([('c', 9), ('x', 10), ('x', 11)], Targets(plan));
    }

    [Fact]
    public void Defragment_with_free_joins_the_files_that_it_moves()
    {
        var plan = TailPlanner.Make(Survey("axb...cxx."), CleaningStrategy.Defragment, 2 * Scale);
        Assert.Equal([('x', 3), ('x', 4), ('x', 5)], Targets(plan));
    }

    [Fact]
    public void Worst_joins_only_fragmented_files() =>
        Assert.Equal([('a', 5), ('a', 6)], Targets(JoinWorst("abbac..d.")));

    [Fact]
    public void A_file_that_fits_no_free_run_goes_to_the_fewest_or_stays()
    {
        Assert.Equal(4, JoinWorst("abbaccaddaee..f..").Moves.Count);
        var noRoom = JoinWorst("abbaccaddae.f.g.h.");
        Assert.Equal((true, 4 * Scale), (noRoom.IsNothing, noRoom.UnplacedBlocks));
    }

    [Theory]
    [InlineData(false, null)]
    [InlineData(true, null)]
    [InlineData(false, 2)]
    public void Auto_does_not_split_the_last_recording_to_fill_a_hole(bool onBattery, int? freeMarks)
    {
        var survey = Survey("a....bxxxxxxxx");
        var options = new CleaningOptions { OnBattery = onBattery, FreeBytes = freeMarks * Blocks.ToBytes(Scale) };

        var plan = new StrategyChooser(survey, options, _ => []).Choose().Plan;

        Assert.True(PlugPlanner.Make(survey).SplitsAFile(survey));
        Assert.Equal((false, false), (plan.IsNothing, plan.SplitsAFile(survey)));
    }

    [Theory]
    [InlineData("aabbcc#....", false, null, "no file is slow")]
    [InlineData("abcdeabcdeabcdeabcde#....", false, CleaningStrategy.Defragment, "slow reading")]
    [InlineData("abcdeabcdeabcdeabcde#....", true, null, "wait for the charger")]
    [InlineData("a...bccc", false, CleaningStrategy.Plug, "copies least")]
    [InlineData("a.b.c.dxxx", false, CleaningStrategy.Compact, "would split")]
    [InlineData(".a.b.cccccccccccccccccccccccccccccccxxx", false, null, "would copy")]
    [InlineData("a.b.c.dxxx", true, CleaningStrategy.Compact, "would split")]
    [InlineData("a.b.c.dxxx....", true, null, "will last")]
    public void Auto_chooses_from_fragments_free_space_and_power(
        string picture, bool onBattery, CleaningStrategy? expected, string reason)
    {
        var options = new CleaningOptions { OnBattery = onBattery };
        var choice = new StrategyChooser(Survey(picture), options, _ => []).Choose();

        Assert.Equal(expected, choice.Strategy);
        Assert.Equal(expected is null, choice.Plan.IsNothing);
        Assert.Contains(reason, choice.Reason);
    }

    [Fact]
    public void Auto_leaves_a_recorders_large_holes_alone()
    {
        var survey = new LayoutSurvey(Layouts.Draw("aaaa.bbbb.cccc.dddd", scale: (1 << 30) / Blocks.Size));

        Assert.Null(new StrategyChooser(survey, new CleaningOptions(), _ => []).Choose().Strategy);
    }

    private static Plan JoinWorst(string picture) =>
        new StrategyChooser(Survey(picture), new CleaningOptions { WorstFiles = 9 }, _ => []).Choose().Plan;

    private static LayoutSurvey Survey(string picture) => new(Layouts.Draw(picture, Scale));

    private static (char File, long Place)[] Targets(Plan plan) =>
        [.. plan.Moves.Select(move => ((char)move.Inode, move.To / Scale))];
}
