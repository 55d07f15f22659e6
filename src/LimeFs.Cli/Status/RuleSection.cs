using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Whether the rules of <c>limefs retain</c> keep their limits.</summary>
/// <param name="report">The volume's rules.</param>
/// <param name="volume">Its state.</param>
/// <param name="leastHistory">What the owner expects each rule to keep, if they have said.</param>
internal sealed class RuleSection(RuleReport report, VolumeState volume, TimeSpan? leastHistory) : IStatusSection
{
    public IEnumerable<Finding> Findings
    {
        get
        {
            bool hasLimit = report.Rules.Any(status => status.Rule is { HasLimit: true });
            if (hasLimit && volume is { IsReadOnly: true, Failure: null, IsRetired: false })
            {
                yield return new Finding(
                    Verdict.Warning, "read_only", "The volume has a rule for loop recording, but is mounted read-only.",
                    "Nothing can be recorded. Check the card's lock and the mount options. The log may say why.");
            }

            if (leastHistory is not null && !hasLimit)
            {
                yield return NoHistory("The volume has no rule with a limit", "'limefs retain' sets one.");
            }

            foreach (var status in report.Rules)
            {
                string rule = $"The rule on {NameText.ForTerminal(report.PathOf(status))}";
                if (RuleReport.ProblemOf(status) is { } problem)
                {
                    yield return status.Rule is null
                        ? new Finding(Verdict.Warning, "rule_unreadable", $"{rule} cannot be read.", problem)
                        : new Finding(Verdict.Warning, "rule_stuck", $"{rule} cannot keep its limit.", problem);
                }

                if (status.History is { } history && history < leastHistory)
                {
                    yield return new Finding(
                        Verdict.Warning, "short_history",
                        $"{rule} keeps about {Times.Format(history)}, not {Times.Format(leastHistory.Value)}.",
                        "Lower the cameras' bit rates, change the rules, or give them more room.");
                }

                foreach (var caution in RuleCaution.Of(status.Cautions))
                {
                    bool isMeant = caution.Key == RuleCaution.CrowdedKey && status.History >= leastHistory;
                    var verdict = caution.LosesFootage && !isMeant ? Verdict.Warning : Verdict.Well;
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

    public static Finding NoHistory(string reason, string advice) =>
        new(Verdict.Warning, "history_unknown", $"{reason}, so its history is not known.", advice);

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
