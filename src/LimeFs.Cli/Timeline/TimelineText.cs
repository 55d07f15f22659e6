using System.Globalization;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>A timeline as a bar of characters for each camera, then the gaps that matter most.</summary>
internal sealed class TimelineText
{
    private const int ColumnsInPipe = 100;
    private const int FewestCellsBesideText = 32;
    private const int CellsPerTick = 10;
    private const int MostListed = 3;
    private const string OutageLabel = "outages";
    private const string Spacing = "  ";

    private const char Whole = '█';
    private const char Partial = '▒';
    private const char Missing = '·';
    private const char Held = 'H';
    private const char HeldWithGap = 'h';
    private const char Damaged = 'x';
    private const char Outage = '!';

    private readonly TimelineReport _report;
    private readonly int _cells;

    // 0 if a name has to stand above its bar.
    private readonly int _nameColumns;

    public TimelineText(TimelineReport report)
    {
        _report = report;
        int columns = Terminal.Columns ?? ColumnsInPipe;
        var names = report.Rows.Select(NameOf).Concat(report.Outages.Take(1).Select(_ => OutageLabel));
        int nameColumns = names.Select(TextWrap.Cells).DefaultIfEmpty().Max() + Spacing.Length;
        int summaryColumns = Spacing.Length + report.Rows.Select(row => row.Summary.Length).DefaultIfEmpty().Max();
        int rest = columns - nameColumns - summaryColumns;
        (_nameColumns, _cells) = rest >= FewestCellsBesideText ? (nameColumns, rest) : (0, columns);
    }

    private Period Window => _report.Window;

    public void Print()
    {
        Terminal.Print(
            $"{_report.Title} from {TimeText.Format(Period.Moment(Window.Start))} "
            + $"to {TimeText.Format(Period.Moment(Window.End))}");
        if (_report.Rows.Count > 0)
        {
            PrintBars();
        }

        PrintList($"Gaps of {Lengths.Format(_report.LeastGap)} or more", [.. _report.Rows.SelectMany(ListGaps)]);
        PrintList("Holds", [.. ListHolds()]);
        PrintList("Damaged", [.. _report.Rows.SelectMany(ListDamage)]);
        PrintList("Outages", [.. ListOutages()]);
        PrintList("Notes", _report.Notes);
    }

    private static string NameOf(CameraRow row) => NameText.ForTerminal(row.Name);

    private static void PrintList(string heading, IReadOnlyList<string> lines)
    {
        if (lines.Count > 0)
        {
            Console.WriteLine();
            Terminal.Print($"{heading}:");
        }

        foreach (string line in lines)
        {
            Terminal.Print(line, Spacing);
        }
    }

    private static string Describe(Period period)
    {
        var (start, end) = (Period.Moment(period.Start).ToLocalTime(), Period.Moment(period.End).ToLocalTime());
        string zone = start.Offset == end.Offset ? "" : " zzz";
        string Text(DateTimeOffset moment, string day) =>
            moment.ToString($"{day}HH:mm:ss{zone}", CultureInfo.InvariantCulture);
        const string Date = "yyyy-MM-dd ";
        string endDay = start.Date == end.Date ? "" : Date;
        return period.Start == period.End
            ? Text(start, Date)
            : $"{Text(start, Date)} to {Text(end, endDay)}, {Lengths.Format(period.Length)}";
    }

    private static IEnumerable<string> More(string prefix, int count, string what) =>
        count > MostListed ? [$"{prefix}and {count - MostListed:N0} {what}; --html and --json list all"] : [];

    private static IEnumerable<string> ListGaps(CameraRow row) => row.Gaps
        .OrderByDescending(gap => row.IsStopped && gap == row.Gaps[^1] ? TimeSpan.MaxValue : gap.Length)
        .Take(MostListed)
        .OrderBy(gap => gap.Start)
        .Select(gap => $"{NameOf(row)}: {Describe(gap)}")
        .Concat(More($"{NameOf(row)}: ", row.Gaps.Count, "more"));

    private static IEnumerable<string> ListDamage(CameraRow row) => row.Coverage.Damage.Take(MostListed)
        .Select(file => $"{NameText.ForTerminal(file.Path)}: {Describe(file.Period)}")
        .Concat(More($"{NameOf(row)}: ", row.Coverage.Damage.Count, "more"));

    private IEnumerable<string> ListHolds() =>
        from row in _report.Rows
        from hold in row.Holds
        group NameOf(row) by (hold.Terms.Id, hold.Period, hold.Terms.Note) into names
        orderby names.Key.Period.Start
        let note = names.Key.Note is "" ? "" : $": {NameText.ForTerminal(names.Key.Note)}"
        select $"{string.Join(", ", names)}: {Describe(names.Key.Period)}{note}";

    private IEnumerable<string> ListOutages() => _report.Outages.TakeLast(MostListed)
        .Select(outage => $"{outage.Kind.Replace('_', ' ')}: {Describe(outage.Period)}")
        .Concat(More("", _report.Outages.Count, "earlier"));

    private void PrintBars()
    {
        Console.WriteLine();
        Console.WriteLine((new string(' ', _nameColumns) + DrawAxis()).TrimEnd());
        foreach (var row in _report.Rows)
        {
            char[] bar = Blank();
            Paint(bar, row.Footage, _ => Whole);
            Paint(bar, row.Gaps, under => under is Whole or Partial ? Partial : Missing);
            Paint(bar, row.Holds.Select(hold => hold.Period), under => under is Whole or Held ? Held : HeldWithGap);
            Paint(bar, row.Coverage.Damage.Select(file => file.Period), _ => Damaged);
            PrintBar(NameOf(row), bar, row.Summary);
        }

        if (_report.Outages.Count > 0)
        {
            char[] bar = Blank();
            Paint(bar, _report.Outages.Select(outage => outage.Period), _ => Outage);
            PrintBar(OutageLabel, bar, $"{_report.Outages.Count:N0}");
        }

        Console.WriteLine();
        Terminal.Print(
            $"{Whole} footage  {Partial} some  {Missing} gap  {Held} held  {HeldWithGap} held gap  "
            + $"{Damaged} damaged  {Outage} outage");
    }

    private void PrintBar(string name, char[] bar, string summary)
    {
        if (_nameColumns > 0)
        {
            string padding = new(' ', _nameColumns - TextWrap.Cells(name));
            Console.WriteLine($"{name}{padding}{bar.AsSpan()}{Spacing}{summary}");
        }
        else
        {
            Terminal.Print($"{name}: {summary}");
            Console.WriteLine(new string(bar).TrimEnd());
        }
    }

    private string DrawAxis()
    {
        char[] line = Blank();
        int free = 0;
        foreach (var (time, label) in TimeAxis.Ticks(Window, _cells / CellsPerTick))
        {
            string text = $"|{label}";
            if (CellOf(time) is var cell && cell >= free && text.TryCopyTo(line.AsSpan(cell)))
            {
                free = cell + text.Length + 1;
            }
        }

        return new string(line);
    }

    private char[] Blank() => [.. Enumerable.Repeat(' ', _cells)];

    private void Paint(char[] bar, IEnumerable<Period> periods, Func<char, char> over)
    {
        foreach (var period in periods)
        {
            for (int cell = CellOf(period.Start); cell <= CellOf(Math.Max(period.Start, period.End - 1)); cell++)
            {
                bar[cell] = over(bar[cell]);
            }
        }
    }

    private int CellOf(long time) =>
        (int)Math.Clamp((time - Window.Start) * _cells / (Window.End - Window.Start), 0, _cells - 1);
}
