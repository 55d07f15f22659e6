using System.Text;
using LimeFs.Cli.Frame;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>What <c>limefs retain</c> prints about a folder.</summary>
internal sealed class RetainOutput(string folder, bool asJson)
{
    public void PrintRules((List<RuleStatus> Rules, int RulesAbove) found)
    {
        var report = new RuleReport(RawArguments.BytesOf(folder), found.Rules);
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                report.WriteJson(json);
                json.WriteNumber("rules_above", found.RulesAbove);
            });
            return;
        }

        if (found.Rules is [])
        {
            Terminal.Print($"There is no rule at or under {NameText.ForTerminal(folder)}.");
        }

        report.Print();
        if (found.RulesAbove > 0)
        {
            Terminal.Print($"Also in force here: {Plural.Of(found.RulesAbove, "rule")} from above. 'limefs retain' on the mount point shows all.");
        }
    }

    public void PrintPreview(RetentionRule? rule, RuleStatus? replaced, RulePreview preview)
    {
        if (asJson)
        {
            return;
        }

        var names = new StringBuilder().AppendJoin(", ", preview.FirstNames.Select(name => NameText.ForTerminal(name))).Append(preview.Files > preview.FirstNames.Count ? ", ..." : "");
        FieldList.Print(
        [
            ("Folder", NameText.ForTerminal(folder)),
            .. replaced is null ? [] : new[] { ("Old rule", RuleReport.Describe(replaced.Rule)) },
            ("New rule", rule is null ? "none" : RuleReport.Describe(rule)),
            ("Deletes now", preview.Files == 0 ? "nothing"
                : $"{Plural.Of(preview.Files, "file")}, {ByteSize.Format(preview.Bytes)}, written {RuleReport.Date(preview.FirstNanoseconds)} to {RuleReport.Date(preview.LastNanoseconds)}: {names}"),
        ]);
    }

    public void PrintOutcome(RetentionRule? rule, RulePreview preview, bool isDryRun)
    {
        if (!asJson)
        {
            Terminal.Print(isDryRun ? "Nothing was changed." : rule is null ? "The rule is removed." : "The rule is set.");
            return;
        }

        JsonOutput.Print(json =>
        {
            json.WriteName("folder", RawArguments.BytesOf(folder));
            json.WriteBoolean("dry_run", isDryRun);
            RuleReport.WriteTerms(json, rule);
            json.WriteNumber("deletes_files", preview.Files);
            json.WriteNumber("deletes_size", preview.Bytes);
        });
    }
}
