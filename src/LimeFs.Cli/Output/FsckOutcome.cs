using System.Text.Json;
using LimeFs.Check;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>Tells the result of fsck: as text, as JSON and as the exit code of fsck(8).</summary>
internal sealed class FsckOutcome(string image, RepairReport report)
{
    private const int CorrectedBit = 1;
    private const int UncorrectedBit = 4;

    private readonly IReadOnlyList<Problem> _problems = report.Found?.Problems ?? [];
    private readonly HashSet<Problem> _left = [.. report.Left];

    public int ExitCode => (RepairedCount > 0 ? CorrectedBit : 0) | (report.Left.Count > 0 ? UncorrectedBit : 0);

    private int RepairedCount => _problems.Count - report.Left.Count;

    /// <summary>Writes the keys that every report gives a problem.</summary>
    public static void WriteProblem(Utf8JsonWriter json, Problem problem)
    {
        json.WriteString("code", problem.Code.Name);
        json.WriteNameOrNull("path", problem.Path);
        json.WriteString("detail", problem.Detail);
    }

    public void Print(bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(WriteJson);
            return;
        }

        foreach (Problem problem in _problems)
        {
            Terminal.Print(NameText.ForTerminal($"{problem} (repair {problem.Code.Remedy})"));
        }

        string name = NameText.ForTerminal(image);
        foreach (string line in (report.Found?.Notes ?? []).Concat(report.Actions).Append(Summarize()))
        {
            Terminal.Print($"{name}: {line}");
        }
    }

    private string Summarize()
    {
        if (report.Found is not { } found)
        {
            return "clean (-f makes a full check)";
        }

        string repaired = $"{Wording.Count(RepairedCount, "problem")} repaired";
        const string NextStep =
            "run 'limefs fsck -y' to repair the volume, or 'limefs extract' to copy its files out first";
        var alsoRepaired = RepairedCount > 0 ? $"{repaired}, " : "";
        var inodes = Wording.Count(found.Inodes, "inode");
        var used = ByteSize.Format(found.UsedBytes);
        return report.Left.Count > 0
            ? $"{alsoRepaired}{Wording.Count(report.Left.Count, "problem")} left; {NextStep}"
            : $"{(found.IsClean ? "clean" : repaired)}, {inodes}, {used} of {ByteSize.Format(found.SizeBytes)} used";
    }

    private void WriteJson(Utf8JsonWriter json)
    {
        json.WriteBoolean("clean", _problems.Count == 0);
        json.WriteBoolean("full_check", report.Found is not null);
        json.WriteNumberOrNull("inodes", report.Found?.Inodes);
        json.WriteNumberOrNull("used", report.Found?.UsedBytes);
        json.WriteObjects("problems", _problems, problem =>
        {
            WriteProblem(json, problem);
            json.WriteBoolean("safe", problem.Code.IsSafe);
            json.WriteBoolean("repaired", !_left.Contains(problem));
        });
        json.WriteStrings("notes", report.Found?.Notes ?? []);
        json.WriteStrings("actions", report.Actions);
    }
}
