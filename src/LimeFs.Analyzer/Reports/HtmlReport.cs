using System.Text.Json;
using LimeFs.Analyzer.Html;
using LimeFs.Analyzer.Model;
using LimeFs.Format.Text;

namespace LimeFs.Analyzer.Reports;

/// <summary>The report as one page. It holds every file, in columns, which keeps a large tree small.</summary>
public static class HtmlReport
{
    private static readonly string[] Modules =
        ["volume.js", "map-grid.js", "block-map.js", "file-table.js", "charts.js", "report.js"];

    /// <param name="output">Where the page goes.</param>
    /// <param name="report">What it shows.</param>
    /// <param name="minSizeBytes">Smaller files are on the map but not in the table.</param>
    public static void Write(Stream output, LayoutReport report, long minSizeBytes)
    {
        static string Resource(string name) => HtmlPage.Resource(typeof(HtmlReport).Assembly, name);
        var page = new HtmlPage
        {
            Title = $"{NameText.ForTerminal(report.Volume.Target)}: layout",
            Body = Resource("report.html"),
            Style = Resource("report.css"),
            Modules = [.. Modules.Select(Resource)],
        };
        page.Write(output, json =>
        {
            json.WriteStartObject();
            JsonReport.WriteOverview(json, report);
            json.WriteString("title", NameText.ForTerminal(report.Volume.Target));
            json.WriteNumber("min_size", minSizeBytes);
            json.WriteNumber("map_blocks", BlocksCovering(report, report.MapEndBytes));
            WriteFileColumns(json, report.Files);
            WriteRanges(json, report);
            json.WriteEndObject();
        });
    }

    private static void WriteFileColumns(Utf8JsonWriter json, IEnumerable<AnalyzedFile> files)
    {
        void Column(string key, Func<AnalyzedFile, double> value) =>
            json.WriteArray(key, files, file => json.WriteNumberValue(value(file)));

        json.WriteStartObject("files");
        json.WriteArray("path", files, file => json.WriteStringValue(NameText.ForTerminal(file.Path)));
        Column("size", file => file.SizeBytes);
        Column("fragments", file => file.Measures.Fragments);
        Column("seeks", file => file.Measures.Seeks);
        Column("layout_score", file => Math.Round(file.Measures.LayoutScore, 6, MidpointRounding.ToZero));
        Column("relative_speed", file => Math.Round(file.Measures.RelativeSpeed, 6, MidpointRounding.ToZero));
        Column("delay_seconds", file => Math.Round(file.Measures.DelaySeconds, 7));
        Column("e4defrag_score", file => Math.Round(file.Measures.E4DefragScore, 2));
        Column("extents", file => file.Extents.Count(extent => extent.IsPlaced));
        json.WriteEndObject();
    }

    /// <summary>Pairs of first block and length: the files' extents in the files' order, then the free ones.</summary>
    private static void WriteRanges(Utf8JsonWriter json, LayoutReport report)
    {
        var placed = report.Files.SelectMany(file => file.Extents).Where(extent => extent.IsPlaced);
        json.WriteArray("extents", placed, extent =>
        {
            json.WriteNumberValue(extent.PhysicalBytes / report.Volume.BlockBytes);
            json.WriteNumberValue(BlocksCovering(report, extent.LengthBytes));
        });
        json.WriteArray("free_extents", report.Volume.FreeRanges ?? [], range =>
        {
            json.WriteNumberValue(range.Start);
            json.WriteNumberValue(range.Length);
        });
    }

    private static long BlocksCovering(LayoutReport report, long bytes) =>
        (bytes + report.Volume.BlockBytes - 1) / report.Volume.BlockBytes;
}
