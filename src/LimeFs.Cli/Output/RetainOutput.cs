using System.Text.Json;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>What <c>limefs retain</c> prints about a folder.</summary>
internal sealed class RetainOutput(string folder, bool asJson)
{
    public void PrintRules(RuleListing found)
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
            Terminal.Print(
                $"Also in force here: {Plural.Of(found.RulesAbove, "rule")} from above. "
                + "'limefs retain' on the mount point shows all.");
        }
    }

    public void PrintPreview(RetentionRule? rule, RuleStatus? replaced, RulePreview preview)
    {
        if (asJson)
        {
            return;
        }

        string names = string.Join(", ", preview.FirstNames.Select(name => NameText.ForTerminal(name)));
        names = preview.Folders is [] or [{ Name: [] }]
            ? $": {names}{(preview.Files > preview.FirstNames.Count ? ", ..." : "")}"
            : "";
        string total = Describe(preview.Files, preview.Bytes, preview.FirstNanoseconds, preview.LastNanoseconds);
        FieldList.Print(
        [
            ("Folder", NameText.ForTerminal(folder)),
            .. replaced is null ? [] : new[] { ("Old rule", RuleReport.Describe(replaced.Rule)) },
            ("New rule", rule is null ? "none" : RuleReport.Describe(rule)),
            ("Deletes now", preview.Files == 0 ? "nothing" : total + names),
            .. preview.Folders is [{ Name: [] }] ? [] : Sorted(preview.Folders).Select(loss => ("", Describe(loss))),
            .. CautionsOf(preview).Select(caution => ("Warning", caution.Text)),
        ]);
    }

    public void PrintOutcome(RetentionRule? rule, RulePreview preview, bool isDryRun)
    {
        if (!asJson)
        {
            var done = rule is null ? "The rule is removed." : "The rule is set.";
            Terminal.Print(isDryRun ? "Nothing was changed." : done);
            return;
        }

        JsonOutput.Print(json =>
        {
            json.WriteName("folder", RawArguments.BytesOf(folder));
            json.WriteBoolean("dry_run", isDryRun);
            RuleReport.WriteTerms(json, rule);
            json.WriteNumber("deletes_files", preview.Files);
            json.WriteNumber("deletes_size", preview.Bytes);
            json.WriteStartArray("deletes_by_folder");
            foreach (var loss in Sorted(preview.Folders))
            {
                WriteJson(json, loss);
            }

            json.WriteEndArray();
            RuleCaution.WriteJson(json, CautionsOf(preview));
        });
    }

    private static IEnumerable<RuleCaution> CautionsOf(RulePreview preview) =>
        RuleCaution.Of(preview.Cautions).Concat(preview.IdlePatterns.Select(RuleCaution.OfIdlePattern));

    private static IEnumerable<FolderLoss> Sorted(IEnumerable<FolderLoss> losses) => losses
        .OrderBy(loss => loss.Name is null)
        .ThenBy(loss => NameText.ForTerminal(loss.Name ?? []), StringComparer.Ordinal);

    private static string Describe(FolderLoss loss)
    {
        string where = loss.Name switch
        {
            null => "other subfolders",
            [] => "the folder itself",
            var name => $"{NameText.ForTerminal(name)}/",
        };
        return $"{where}: {Describe(loss.Files, loss.Bytes, loss.FirstNanoseconds, loss.LastNanoseconds)}";
    }

    public static string Describe(long files, long bytes, long firstNanoseconds, long lastNanoseconds) =>
        $"{Plural.Of(files, "file")}, {ByteSize.Format(bytes)}, " +
        $"written {RuleReport.Date(firstNanoseconds)} to {RuleReport.Date(lastNanoseconds)}";

    private static void WriteJson(Utf8JsonWriter json, FolderLoss loss)
    {
        json.WriteStartObject();
        if (loss.Name is { } name)
        {
            json.WriteName("subfolder", name is [] ? [(byte)'.'] : name);
        }
        else
        {
            json.WriteNull("subfolder");
        }

        json.WriteNumber("files", loss.Files);
        json.WriteNumber("size", loss.Bytes);
        json.WriteTime("from", loss.FirstNanoseconds);
        json.WriteTime("to", loss.LastNanoseconds);
        json.WriteEndObject();
    }
}
