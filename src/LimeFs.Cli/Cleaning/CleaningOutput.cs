using System.Text.Json;
using LimeFs.Analyzer.Reports;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;
using LogFs.Cleaner;
using LogFs.Cleaner.Reporting;
using static LimeFs.Check.Wording;

namespace LimeFs.Cli.Cleaning;

/// <summary>Prints how a run of <c>clean</c> ended.</summary>
internal sealed class CleaningOutput(bool asJson, bool isDryRun)
{
    public static string NameOf(CleaningStrategy strategy) => strategy.ToString().ToLowerInvariant();

    public void PrintOnBattery() => PrintStop("on_battery", movedBytes: 0, "On battery: nothing was done.");

    public void PrintUnplugged(long movedBytes) =>
        PrintStop(
            "unplugged",
            movedBytes,
            $"On battery now: stopped after moving {ByteSize.Format(movedBytes)}. The next run carries on.");

    public void Print(CleaningReport report)
    {
        if (asJson)
        {
            JsonOutput.Print(json => WriteJson(json, report));
        }
        else
        {
            FieldList.Print([.. Fields(report)]);
        }
    }

    private static void WriteLayout(Utf8JsonWriter json, string key, LayoutSummary layout)
    {
        json.WriteStartObject(key);
        json.WriteNumber("files", layout.Files);
        json.WriteNumber("fragments", layout.Fragments);
        json.WriteNumber("free_runs", layout.FreeRuns);
        json.WriteNumber("free_bytes", layout.FreeBytes);
        json.WriteNumber("final_run_bytes", layout.FinalRunBytes);
        json.WriteEndObject();
    }

    private static string Describe(LayoutSummary layout) =>
        $"{Count(layout.Fragments, "fragment")} in {Count(layout.Files, "file")}; "
        + $"{Count(layout.FreeRuns, "free run")}, "
        + $"with {ByteSize.Format(layout.FinalRunBytes)} of {ByteSize.Format(layout.FreeBytes)} in the final one";

    private IEnumerable<(string Name, string Value)> Fields(CleaningReport report)
    {
        var cost = report.Cost;
        var strategyName = report.Strategy is { } strategy ? NameOf(strategy) : "none";
        yield return ("Strategy", $"{strategyName}, because {report.Reason}");
        if (cost.Passes == 0)
        {
            var whyNot = report.SkippedBytes > 0 ? "nothing can be moved" : "nothing to gain, so nothing is moved";
            yield return ("Plan", whyNot);
            yield return ("Volume", Describe(report.Before));
        }
        else
        {
            var moves = Count(report.PlannedMoves, "move");
            yield return ("Plan", $"{ByteSize.Format(report.PlannedBytes)} to a new place, in {moves}");
            yield return (isDryRun ? "Would move" : "Moved",
                $"{ByteSize.Format(cost.MovedBytes)} of data and {ByteSize.Format(cost.MetadataBytes)} of metadata, "
                + $"in {Count(cost.Passes, "pass", "es")}");
            yield return ("Modelled cost", $"{Count(cost.Seeks, "seek")}, {Durations.Format(cost.Seconds)}");
            yield return ("Before", Describe(report.Before));
            yield return (isDryRun ? "Expected" : "After", Describe(report.After));
        }

        if (report.BusyFiles > 0)
        {
            yield return ("Left alone", $"{Count(report.BusyFiles, "file")} being written");
        }

        if (report.SkippedBytes > 0)
        {
            yield return ("Not placed",
                $"{ByteSize.Format(report.SkippedBytes)}, for a writer was in the way "
                + "or the free space has no better place; try again later, or with more free");
        }
    }

    private void WriteJson(Utf8JsonWriter json, CleaningReport report)
    {
        WriteOutcome(json, report.Cost.Passes == 0 ? "nothing_to_gain" : "cleaned", report.Cost.MovedBytes);
        json.WriteString("strategy", report.Strategy is { } strategy ? NameOf(strategy) : null);
        json.WriteString("reason", report.Reason);
        json.WriteNumber("planned_moves", report.PlannedMoves);
        json.WriteNumber("planned_bytes", report.PlannedBytes);
        json.WriteNumber("skipped_bytes", report.SkippedBytes);
        json.WriteNumber("metadata_bytes", report.Cost.MetadataBytes);
        json.WriteNumber("passes", report.Cost.Passes);
        json.WriteNumber("busy_files", report.BusyFiles);
        json.WriteStartObject("modelled");
        json.WriteNumber("seeks", report.Cost.Seeks);
        json.WriteNumber("seconds", report.Cost.Seconds);
        json.WriteEndObject();
        WriteLayout(json, "before", report.Before);
        WriteLayout(json, "after", report.After);
    }

    private void PrintStop(string outcome, long movedBytes, string sentence)
    {
        if (asJson)
        {
            JsonOutput.Print(json => WriteOutcome(json, outcome, movedBytes));
        }
        else
        {
            Terminal.Print(sentence);
        }
    }

    private void WriteOutcome(Utf8JsonWriter json, string outcome, long movedBytes)
    {
        json.WriteString("outcome", outcome);
        json.WriteBoolean("dry_run", isDryRun);
        json.WriteNumber("moved_bytes", movedBytes);
    }
}
