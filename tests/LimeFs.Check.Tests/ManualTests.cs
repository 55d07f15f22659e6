using LimeFs.Testing.Processes;

namespace LimeFs.Check.Tests;

public sealed class ManualTests
{
    [Fact]
    public void The_manual_has_one_line_for_each_problem_code_and_says_rightly_which_are_safe()
    {
        var rows = File.ReadLines(Repository.PathOf("docs/rescue.md"))
            .SkipWhile(line => line != "## Problem codes")
            .Skip(1)
            .TakeWhile(line => !line.StartsWith("## ", StringComparison.Ordinal))
            .Where(line => line.StartsWith("| `", StringComparison.Ordinal))
            .Select(line => line.Split('|', StringSplitOptions.TrimEntries));

        var expected = ProblemCode.All.Select(code => ($"`{code}`", code.IsSafe ? "yes" : "no"));
        Assert.Equal(expected, rows.Select(cells => (cells[1], cells[2])));
    }
}
