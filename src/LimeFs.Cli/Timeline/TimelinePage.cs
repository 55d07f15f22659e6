using System.Text.Json;
using LimeFs.Analyzer.Html;
using LimeFs.Cli.Holds;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>A timeline as one page. It shows the recorder's local time, wherever the reader is.</summary>
internal static class TimelinePage
{
    private const int TicksOnPhone = 4;
    private const int TicksOnDesk = 12;

    public static void Write(Stream output, TimelineReport report)
    {
        static string Resource(string name) => HtmlPage.Resource(typeof(TimelinePage).Assembly, name);
        var page = new HtmlPage
        {
            Title = $"{report.Title}: timeline",
            Body = Resource("timeline.html"),
            Style = Resource("timeline.css"),
            Modules = [Resource("timeline.js")],
        };
        page.Write(output, json =>
        {
            json.WriteStartObject();
            json.WriteString("title", report.Title);
            json.WriteString("since", TimeText.Format(Period.Moment(report.Window.Start)));
            json.WriteString("until", TimeText.Format(Period.Moment(report.Window.End)));
            json.WriteString("leastGap", Lengths.Format(report.LeastGap));
            WriteEnds(json, report.Window);
            WriteTicks(json, "fewTicks", TimeAxis.Ticks(report.Window, TicksOnPhone));
            WriteTicks(json, "manyTicks", TimeAxis.Ticks(report.Window, TicksOnDesk));
            json.WriteObjects("cameras", report.Rows, row => WriteRow(json, row));
            json.WriteObjects(
                "outages", report.Outages, outage => WriteEvent(json, outage.Period, outage.Kind.Replace('_', ' ')));
            json.WriteStrings("notes", report.Notes);
            json.WriteEndObject();
        });
    }

    private static void WriteRow(Utf8JsonWriter json, CameraRow row)
    {
        json.WriteString("name", NameText.ForTerminal(row.Name));
        json.WriteString("summary", row.Summary);
        json.WriteBoolean("needsCare", row.IsStopped || row.Footage.Count == 0 || row.Coverage.Damage.Count > 0);
        json.WriteNumber("files", row.Coverage.Files);
        json.WriteNumber("size", row.Coverage.Bytes);
        json.WriteObjects("footage", row.Footage, period => WriteEnds(json, period));
        json.WriteObjects("gaps", row.Gaps, gap => WriteEvent(json, gap, what: null));
        json.WriteObjects("holds", row.Holds, hold => WriteEvent(
            json, hold.Period, $"{NameText.ForTerminal(row.Name)}, hold {HoldId.Format(hold.Terms.Id)}"
                + (hold.Terms.Note is "" ? "" : $" ({NameText.ForTerminal(hold.Terms.Note)})")));
        json.WriteObjects(
            "damage", row.Coverage.Damage, file => WriteEvent(json, file.Period, NameText.ForTerminal(file.Path)));
    }

    private static void WriteEvent(Utf8JsonWriter json, Period period, string? what)
    {
        WriteEnds(json, period);
        json.WriteString("from", TimeText.Format(Period.Moment(period.Start)));
        json.WriteString("to", TimeText.Format(Period.Moment(period.End)));
        json.WriteString("length", period.End > period.Start ? Lengths.Format(period.Length) : "not known");
        if (what is not null)
        {
            json.WriteString("what", what);
        }
    }

    private static void WriteEnds(Utf8JsonWriter json, Period period)
    {
        json.WriteNumber("start", period.Start);
        json.WriteNumber("end", period.End);
    }

    private static void WriteTicks(Utf8JsonWriter json, string key, IEnumerable<(long Time, string Label)> ticks) =>
        json.WriteObjects(key, ticks, tick =>
        {
            json.WriteNumber("time", tick.Time);
            json.WriteString("label", tick.Label);
        });
}
