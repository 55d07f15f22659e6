using System.Xml.Linq;
using LimeFs.Aging.Reports;
using LimeFs.Aging.Runs;
using LimeFs.Format;
using LimeFs.Testing.Processes;

namespace LimeFs.Aging.Tests;

public class ReportTests
{
    [Fact]
    public void Only_the_second_half_counts() =>
        Assert.Equal(15, RunOf("a", 1000, 1000, 10, 20).SecondHalfMean(Measure.FragmentsPerFile));

    [Fact]
    public void Each_run_is_a_line_and_its_name_stays_text()
    {
        const string Name = "<b>\"&";
        AgingRun[] runs = [RunOf(Name, 1, 2, 3), RunOf("lone", 500), RunOf("none")];
        var chart = XElement.Parse(AgingCharts.Draw(new AgingReport("pvr", "files", "ssd", false, runs)));
        var lines = chart.Descendants()
            .Where(element => element.Name.LocalName == "path" && element.HasElements)
            .ToList();

        Assert.Equal(["lone", Name], lines.Select(line => line.Value.Trim()));
        Assert.Equal(3, lines[1].Attribute("d")!.Value.Split('L').Length);
    }

    [Theory]
    [InlineData(0, 0, false)]
    [InlineData(1, 1, true)]
    [InlineData(0.99991, 0.99999, true)]
    [InlineData(0, 0.3, true)]
    [InlineData(1, 2.4, false)]
    [InlineData(1, 1e12, false)]
    public void An_axis_holds_its_values_in_a_few_ticks(double least, double most, bool areShares)
    {
        var axis = ChartAxis.For([least, most], areShares);

        Assert.InRange(axis.ShareOf(least), -1e-6, 1 + 1e-6);
        Assert.InRange(axis.ShareOf(most), -1e-6, 1 + 1e-6);
        Assert.InRange(axis.Ticks.Select(ChartAxis.Label).Distinct().Count(), 2, 13);
    }

    [Theory]
    [InlineData("99999999999", 1)]
    [InlineData("7", 1)]
    [InlineData("full", -1)]
    public void A_saved_report_with_a_value_that_no_run_gives_is_refused(string end, long step)
    {
        using var folder = new TempFolder();
        AgingReport Load(string end, long step)
        {
            File.WriteAllText(folder["saved"], $$"""
                {"schema": 1, "workload": "pvr", "step_unit": "files", "disk": "ssd",
                 "results": [{"allocator": "fat", "end": "{{end}}", "samples": [{"step": {{step}}}]}]}
                """);
            return AgingJson.Read([folder["saved"]]);
        }

        Assert.Equal(RunEnd.Full, Assert.Single(Load("full", 1).Runs).End);
        Assert.Throws<LimeFsException>(() => Load(end, step));
    }

    private static AgingRun RunOf(string name, params double[] fragments) => new(
        name,
        RunEnd.Complete,
        [
            .. fragments.Select((value, index) =>
                new Sample(index + 1, new Dictionary<Measure, double> { [Measure.FragmentsPerFile] = value }, [])),
        ]);
}
