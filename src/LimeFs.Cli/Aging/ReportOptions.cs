using System.CommandLine;
using LimeFs.Aging.Reports;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Aging;

/// <summary>The forms that an aging report can take.</summary>
internal sealed class ReportOptions
{
    private const int ColumnGap = 3;

    private readonly Option<bool> _json = CommonOptions.Json();
    private readonly Option<bool> _blockMaps = new("--block-maps")
    {
        Description = "With --json: add each sample's block map, for 'limefs age plot'.",
    };
    private readonly Option<bool> _csv = new("--csv") { Description = "Print every sample as CSV." };
    private readonly Option<string> _html = new("--html")
    {
        Description = "Write a page with charts and the block map's history.",
        HelpName = "FILE",
    };
    private readonly Option<string> _svg = new("--svg") { Description = "Write the charts alone.", HelpName = "FILE" };

    public Option[] All => [_json, _blockMaps, _csv, _html, _svg];

    /// <summary>A count of a workload's steps, whose unit is a plural such as "files".</summary>
    public static string Steps(long count, string unit) => $"{count} {(count == 1 ? unit.TrimEnd('s') : unit)}";

    /// <summary>Refuses, before a long run, what could not be reported after it.</summary>
    public void Check(ParseResult parsed)
    {
        if (parsed.GetValue(_json) ? parsed.GetValue(_csv) : parsed.GetValue(_blockMaps))
        {
            var misuse = parsed.GetValue(_json) ? "Give --json or --csv, not both." : "--block-maps needs --json.";
            throw new UsageException(misuse);
        }

        OutputFile.Check(parsed.GetValue(_html), OutputKind.Page);
        OutputFile.Check(parsed.GetValue(_svg), OutputKind.Charts);
    }

    public void Print(ParseResult parsed, AgingReport report)
    {
        if (parsed.GetValue(_json))
        {
            JsonOutput.Print(json => AgingJson.Write(json, report, parsed.GetValue(_blockMaps)));
        }
        else if (parsed.GetValue(_csv))
        {
            using var output = Console.OpenStandardOutput();
            report.WriteCsv(output);
        }
        else
        {
            PrintTable(report);
        }

        OutputFile.Write(parsed.GetValue(_html), page => AgingPage.Write(page, report));
        byte[] DrawCharts() => System.Text.Encoding.UTF8.GetBytes(AgingCharts.Draw(report));
        OutputFile.Write(parsed.GetValue(_svg), picture => picture.Write(DrawCharts()));
    }

    private static void PrintTable(AgingReport report)
    {
        var measures = report.LayoutMeasures;
        var steps = report.Runs.SelectMany(run => run.Samples).Select(sample => sample.Step).DefaultIfEmpty().Max();
        var heading = $"{report.Workload}, {Steps(steps, report.StepUnit)}: means over the second half; "
            + $"seeks and speeds modelled on {report.Disk}";
        Terminal.Print(NameText.ForTerminal(heading));
        List<string[]> columns =
        [
            .. report.Runs.Select(string[] (run) =>
            [
                NameText.ForTerminal(run.Caption),
                .. measures.Select(measure => measure.Format(run.SecondHalfMean(measure))),
            ]),
        ];
        string[] titles = ["", .. measures.Select(measure => measure.Title)];
        var titleWidth = titles.Max(title => title.Length);
        for (var rest = columns; rest.Count > 0;)
        {
            // Runs that do not fit beside the others go in a table of their own.
            var room = (Terminal.Columns ?? int.MaxValue) - titleWidth;
            var shown = rest.TakeWhile((column, index) => (room -= Width(column)) >= 0 || index == 0).ToList();
            foreach (var (row, title) in titles.Index())
            {
                var cells = shown.Select(column => column[row].PadLeft(Width(column)));
                Terminal.Print(title.PadRight(titleWidth) + string.Concat(cells));
            }

            rest = rest[shown.Count..];
        }
    }

    private static int Width(string[] column) => column.Max(cell => cell.Length) + ColumnGap;
}
