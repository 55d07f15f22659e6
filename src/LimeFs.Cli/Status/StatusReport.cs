using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

internal enum StatusFormat
{
    Text,
    Json,
    Prometheus,
}

/// <summary>The verdict on a volume, and all that it rests on.</summary>
internal sealed class StatusReport(string target, IEnumerable<Finding> findings, IReadOnlyList<IStatusSection> sections)
{
    // A known failure matters more than something that could not be found out.
    private static readonly Verdict[] WorstFirst = [Verdict.Failing, Verdict.Unknown, Verdict.Warning, Verdict.Well];

    private readonly List<Finding> _findings =
    [
        .. findings.Concat(sections.SelectMany(section => section.Findings))
            .OrderBy(finding => RankOf(finding.Verdict)),
    ];

    public string Target => target;

    public Verdict Verdict => _findings is [var worst, ..] ? worst.Verdict : Verdict.Well;

    public string Summary => Verdict == Verdict.Well ? "No fault is known." : _findings[0].Summary;

    /// <summary>For a volume of which nothing else could be learned.</summary>
    public static StatusReport Of(string target, Finding finding) => new(target, [finding], []);

    /// <summary>The worst has the lowest.</summary>
    public static int RankOf(Verdict verdict) => Array.IndexOf(WorstFirst, verdict);

    public static string NameOf(Verdict verdict) =>
        verdict == Verdict.Well ? "ok" : verdict.ToString().ToLowerInvariant();

    public static string HeadOf(Verdict verdict) => $"{NameOf(verdict).ToUpperInvariant()}: ";

    public void PrintText()
    {
        const string Indent = "  ";
        if (Verdict == Verdict.Well)
        {
            Terminal.Print(Summary, HeadOf(Verdict));
        }

        foreach (var finding in _findings)
        {
            var head = finding.Verdict == Verdict.Well ? "Note: " : HeadOf(finding.Verdict);
            Terminal.Print(NameText.ForTerminal(finding.Summary), head);
            if (finding.Advice is { } advice)
            {
                Terminal.Print(NameText.ForTerminal(advice), Indent);
            }

            if (finding.Command is { } command)
            {
                // Never broken, so that it can be pasted.
                Console.WriteLine($"{Indent}Run: {command}");
            }
        }

        if (sections.SelectMany(section => section.Fields).ToList() is [_, ..] fields)
        {
            Console.WriteLine();
            FieldList.Print(fields);
        }
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteString("target", target);
        json.WriteString("verdict", NameOf(Verdict));
        json.WriteString("summary", Summary);
        json.WriteObjects("findings", _findings, finding =>
        {
            json.WriteString("verdict", NameOf(finding.Verdict));
            json.WriteString("code", finding.Code);
            json.WriteString("summary", finding.Summary);
            json.WriteString("advice", finding.Advice);
            json.WriteString("command", finding.Command);
        });
        foreach (var section in sections)
        {
            section.WriteJson(json);
        }
    }

    public void WriteMetrics(Metrics metrics)
    {
        metrics.Gauge("status", "The verdict: 0 well, 1 warning, 2 failing, 3 unknown.", (int)Verdict);
        foreach (var finding in _findings.DistinctBy(finding => finding.Code))
        {
            metrics.Gauge(
                "finding", "The verdict of each reason for it.", (int)finding.Verdict, ("code", finding.Code));
        }

        foreach (var section in sections)
        {
            section.WriteMetrics(metrics);
        }
    }
}
