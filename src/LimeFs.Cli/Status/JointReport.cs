using System.Text;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Prints the reports on one volume or several, under the worst of their verdicts.</summary>
internal static class JointReport
{
    public static Verdict Print(IReadOnlyList<StatusReport> reports, StatusFormat format)
    {
        var worst = reports.MinBy(report => StatusReport.RankOf(report.Verdict))!;
        string summary = worst.Verdict == Verdict.Well ? worst.Summary : $"{worst.Target}: {worst.Summary}";
        switch (format, reports)
        {
            case (StatusFormat.Prometheus, _):
                PrintMetrics(reports);
                break;
            case (StatusFormat.Json, [var only]):
                JsonOutput.Print(only.WriteJson);
                break;
            case (StatusFormat.Json, _):
                JsonOutput.Print(json =>
                {
                    json.WriteString("verdict", StatusReport.NameOf(worst.Verdict));
                    json.WriteString("summary", summary);
                    json.WriteObjects("volumes", reports, report => report.WriteJson(json));
                });
                break;
            case (_, [var only]):
                only.PrintText();
                break;
            default:
                Terminal.Print(NameText.ForTerminal(summary), StatusReport.HeadOf(worst.Verdict));
                foreach (var report in reports)
                {
                    Console.WriteLine();
                    Terminal.Print(NameText.ForTerminal(report.Target), "== ");
                    report.PrintText();
                }

                break;
        }

        return worst.Verdict;
    }

    // The samples of one metric must stand together.
    private static void PrintMetrics(IReadOnlyList<StatusReport> reports)
    {
        var metrics = new Metrics();
        foreach (var report in reports)
        {
            metrics.Target = report.Target;
            report.WriteMetrics(metrics);
        }

        using var output = Console.OpenStandardOutput();
        output.Write(Encoding.UTF8.GetBytes(metrics.ToString()));
    }
}
