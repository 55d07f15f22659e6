using System.Net;
using LimeFs.Analyzer.Html;

namespace LimeFs.Aging.Reports;

/// <summary>The HTML report: a table, the charts, and a player for the block map's history.</summary>
public static class AgingPage
{
    private const string MapLegend =
        "Each volume runs left to right, top to bottom. A file keeps its colour; blank cells hold no file data.";

    public static void Write(Stream output, AgingReport report)
    {
        var assembly = typeof(AgingPage).Assembly;
        var simulated = report.IsSimulated ? "Simulated in memory. " : "";
        var disk = WebUtility.HtmlEncode(report.Disk);
        var page = new HtmlPage
        {
            Title = $"Aging: {report.Workload}",
            Style = HtmlPage.Resource(assembly, "aging.css"),
            Modules = [HtmlPage.Resource(assembly, "map-player.js")],
            Body = $"""
                <p class="brand">LimeFs aging</p>
                <h1>The {WebUtility.HtmlEncode(report.Workload)} workload</h1>
                <p class="muted">{simulated}Seeks and speeds are modelled on the drive {disk}.</p>
                <section class="card">
                <div class="card-head"><h2>Means over the second half of the run</h2></div>
                <div class="scrolls"><table>{Table(report)}</table></div>
                </section>
                <section class="card wide">{AgingCharts.Draw(report)}</section>
                <section class="card narrow">{AgingCharts.Draw(report, columns: 1)}</section>
                <section class="card" id="player" hidden>
                <div class="card-head">
                <h2>Block map</h2>
                <button id="play" type="button">Play</button>
                <input id="time" type="range" min="0" value="0" aria-label="Time">
                <output id="step" class="muted"></output>
                </div>
                <div id="maps"></div>
                <p class="muted">{MapLegend}</p>
                </section>
                """,
        };
        page.Write(output, json =>
        {
            json.WriteStartObject();
            AgingJson.Write(json, report, withBlockMaps: true);
            json.WriteEndObject();
        });
    }

    private static string Table(AgingReport report)
    {
        var measures = report.LayoutMeasures;
        var subject = report.IsSimulated ? "Allocator" : "Filesystem";
        var rows = report.Runs.Select(run =>
            Row("td", [run.Caption, .. measures.Select(measure => measure.Format(run.SecondHalfMean(measure)))]));
        return Row("th", [subject, .. measures.Select(measure => measure.Title)]) + string.Concat(rows);
    }

    private static string Row(string tag, string[] cells) =>
        $"<tr>{string.Concat(cells.Select(cell => $"<{tag}>{WebUtility.HtmlEncode(cell)}</{tag}>"))}</tr>";
}
