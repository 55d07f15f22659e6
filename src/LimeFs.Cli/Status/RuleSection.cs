using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Whether the rules of <c>limefs retain</c> keep their limits.</summary>
internal sealed class RuleSection(RuleReport report) : IStatusSection
{
    public IEnumerable<Finding> Findings
    {
        get
        {
            foreach (var status in report.Rules)
            {
                string rule = $"The rule on {NameText.ForTerminal(report.PathOf(status))}";
                if (RuleReport.ProblemOf(status) is { } problem)
                {
                    yield return status.Rule is null
                        ? new Finding(Verdict.Warning, "rule_unreadable", $"{rule} cannot be read.", problem)
                        : new Finding(Verdict.Warning, "rule_stuck", $"{rule} cannot keep its limit.", problem);
                }

                foreach (var caution in RuleCaution.Of(status.Cautions))
                {
                    var verdict = caution.LosesFootage ? Verdict.Warning : Verdict.Well;
                    yield return new Finding(verdict, caution.Key, $"{rule} {caution.What}", caution.Advice);
                }

                if (status.DoubtsAges)
                {
                    yield return new Finding(
                        Verdict.Well, "ages_in_doubt", $"{rule} may keep files longer than asked.", RuleReport.Doubt);
                }
            }
        }
    }

    public IEnumerable<(string Name, string Value)> Fields => report.Rules.SelectMany(status => new[]
    {
        ("Rule", $"{NameText.ForTerminal(report.PathOf(status))}: {RuleReport.Describe(status.Rule)}"),
        ("", string.Join("; ", FiguresOf(status))),
    });

    public void WriteJson(Utf8JsonWriter json) => report.WriteJson(json);

    public void WriteMetrics(Metrics metrics)
    {
        foreach (var status in report.Rules)
        {
            var folder = ("folder", NameText.ForTerminal(report.PathOf(status)));
            void Gauge(string name, string help, double? value)
            {
                if (value is { } known)
                {
                    metrics.Gauge(name, help, known, folder);
                }
            }

            int stuck = RuleReport.ProblemOf(status) is null ? 0 : 1;
            Gauge("rule_stuck", "Whether the rule is past a limit with nothing to delete, or cannot be read.", stuck);
            Gauge("rule_used_bytes", "What the rule's tree takes.", status.IsCounted ? status.Bytes : null);
            Gauge("rule_oldest_age_seconds", "How old its oldest footage is at least.", status.OldestAge?.TotalSeconds);
            Gauge("rule_daily_bytes", "What it gets in a day, as an estimate.", status.BytesPerDay);
            Gauge(
                "rule_history_seconds",
                "How much history its limits allow at that rate.",
                status.History?.TotalSeconds);
            metrics.Counter(
                "rule_deleted_files", "The files that it has deleted since the mount.", status.DeletedFiles, folder);
            metrics.Counter("rule_deleted_bytes", "The space that they took.", status.DeletedBytes, folder);
        }
    }

    private static IEnumerable<string> FiguresOf(RuleStatus status) =>
        RuleReport.FiguresOf(status).Select(figure => $"{figure.Name.ToLowerInvariant()} {figure.Value}");
}
