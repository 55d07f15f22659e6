using System.Globalization;
using System.Net;
using LimeFs.Aging.Runs;
using LimeFs.Format.Text;

namespace LimeFs.Aging.Reports;

/// <summary>An SVG chart of each measure over time, with a line for each run. It takes its page's colours.</summary>
public static class AgingCharts
{
    private const int LegendEntriesPerPanel = 3;
    private const int LegendRowHeight = 24;
    private const int PanelWidth = 520;
    private const int PanelHeight = 250;
    private const int PlotLeft = 64;
    private const int PlotTop = 36;
    private const int PlotWidth = 430;
    private const int PlotHeight = 170;

    private static readonly string[] Colors =
        ["#4a8f0c", "#1f6fc4", "#d9730d", "#a445b8", "#0c9488", "#cf3655", "#7a6a52"];

    public static string Draw(AgingReport report) => Draw(report, columns: 2);

    internal static string Draw(AgingReport report, int columns)
    {
        var legendColumns = columns * LegendEntriesPerPanel;
        var measures = report.LayoutMeasures;
        var legendHeight = LegendRowHeight * (1 + ((report.Runs.Count + legendColumns - 1) / legendColumns));
        var rows = (measures.Count + columns - 1) / columns;
        var (width, height) = (columns * PanelWidth, legendHeight + (rows * PanelHeight));
        return Element(
            "svg",
            [("xmlns", "http://www.w3.org/2000/svg"), ("viewBox", $"0 0 {width} {height}"), ("role", "img"),
                ("font-family", "system-ui, sans-serif"), ("font-size", 11), ("style", "fill:var(--muted,#5d6857)")],
            Element("title", [], Escape($"The {report.Workload} workload over time")),
            Element("rect", [("width", width), ("height", height), ("style", "fill:var(--card,#fff)")]),
            string.Concat(report.Runs.Select((run, index) => DrawLegendEntry(run, index, legendColumns))),
            string.Concat(measures.Select((measure, index) => Group(
                index % columns * PanelWidth,
                legendHeight + (index / columns * PanelHeight),
                DrawPanel(report, measure)))));
    }

    private static string DrawLegendEntry(AgingRun run, int index, int legendColumns) => Group(
        PlotLeft + (index % legendColumns * 155),
        LegendRowHeight * (1 + (index / legendColumns)),
        Element("path", [("d", "M0 -4h22"), ("style", LineStyle(index))]),
        Text(28, 0, "start", run.Name, isHeading: true));

    private static IEnumerable<string> DrawPanel(AgingReport report, Measure measure)
    {
        var lines = report.Runs
            .Select(run => run.Samples.Where(sample => sample.Values.ContainsKey(measure)).ToList())
            .ToList();
        var samples = lines.SelectMany(line => line).ToList();
        var across = ChartAxis.Linear(0, samples.Max(sample => sample.Step), smallestStep: 1);
        var up = ChartAxis.For(samples.ConvertAll(sample => sample.Values[measure]), measure.IsShare);
        double X(double step) => Math.Round(PlotLeft + (across.ShareOf(step) * PlotWidth), 1);
        double Y(double value) => Math.Round(PlotTop + ((1 - up.ShareOf(value)) * PlotHeight), 1);

        var heading = measure.Title + (up.IsLogarithmic ? " (logarithmic)" : "");
        yield return Text(PlotLeft, PlotTop - 14, "start", heading, isHeading: true);
        yield return Text(PlotLeft + PlotWidth, PlotTop + PlotHeight + 30, "end", report.StepUnit);
        foreach (var tick in up.Ticks)
        {
            var gridLine = Invariant($"M{PlotLeft} {Y(tick)}h{PlotWidth}");
            yield return Element("path", [("d", gridLine), ("style", "stroke:var(--line,#dde3d6)")]);
            yield return Text(PlotLeft - 8, Y(tick) + 4, "end", ChartAxis.Label(tick));
        }

        foreach (var tick in across.Ticks)
        {
            yield return Text(X(tick), PlotTop + PlotHeight + 16, "middle", ChartAxis.Label(tick));
        }

        // The first run is drawn last, on top. The closing "h0" shows a lone sample as a dot.
        foreach (var (index, line) in lines.Index().Where(line => line.Item.Count > 0).Reverse())
        {
            var points = line.Select(sample => Invariant($"{X(sample.Step)} {Y(sample.Values[measure])}"));
            var path = string.Join('L', points);
            var title = Element("title", [], Escape(report.Runs[index].Name));
            yield return Element("path", [("d", $"M{path}h0"), ("style", LineStyle(index))], title);
        }
    }

    private static string LineStyle(int run) =>
        "fill:none;stroke-width:2;stroke-linejoin:round;stroke-linecap:round;"
        + $"stroke:var(--series-{1 + (run % Colors.Length)},{Colors[run % Colors.Length]})"
        + (run < Colors.Length ? "" : ";stroke-dasharray:3 4");

    private static string Text(double x, double y, string anchor, string text, bool isHeading = false)
    {
        var style = isHeading ? "font-size:1.18em;font-weight:600;fill:var(--text,#1c2418)" : null;
        return Element("text", [("x", x), ("y", y), ("text-anchor", anchor), ("style", style)], Escape(text));
    }

    private static string Group(int x, int y, params IEnumerable<string> content) =>
        Element("g", [("transform", $"translate({x} {y})")], content);

    private static string Element(
        string name, (string Name, object? Value)[] attributes, params IEnumerable<string> content)
    {
        var written = attributes
            .Where(attribute => attribute.Value is not null)
            .Select(attribute => Invariant($" {attribute.Name}=\"{attribute.Value}\""));
        return $"<{name}{string.Concat(written)}>{string.Concat(content)}</{name}>\n";
    }

    private static string Escape(string text) => WebUtility.HtmlEncode(NameText.ForTerminal(text));

    private static string Invariant(FormattableString text) => text.ToString(CultureInfo.InvariantCulture);
}
