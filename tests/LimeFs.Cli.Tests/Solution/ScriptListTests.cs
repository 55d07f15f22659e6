using System.Text.RegularExpressions;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Solution;

/// <summary>That the manual and the scripts folder agree.</summary>
public sealed partial class ScriptListTests
{
    [Fact]
    public void Every_script_has_a_row_in_the_contributing_page()
    {
        var rows = File.ReadLines(Repository.PathOf("docs/contributing.md")).Where(line => line.StartsWith('|'));
        string page = string.Concat(rows.Select(row => row.Split('|')[1]));
        string[] scripts = [.. FilesIn("scripts", "*").Where(path => !IsLibrary(path))];

        Assert.NotEmpty(scripts);
        Assert.All(scripts, script => Assert.Contains($"`{script}`", page, StringComparison.Ordinal));
    }

    [Fact]
    public void Every_script_that_a_page_names_exists()
    {
        var mentions =
            from page in FilesIn("docs", "*.md").Append("README.md")
            from match in ScriptPath().Matches(File.ReadAllText(Repository.PathOf(page)))
            select (Page: page, Script: match.Value);

        Assert.NotEmpty(mentions);
        Assert.DoesNotContain(mentions, mention => !Path.Exists(Repository.PathOf(mention.Script)));
    }

    private static bool IsLibrary(string path) => path.StartsWith("scripts/lib/", StringComparison.Ordinal);

    private static IEnumerable<string> FilesIn(string folder, string pattern) => Directory
        .EnumerateFiles(Repository.PathOf(folder), pattern, SearchOption.AllDirectories)
        .Select(path => Path.GetRelativePath(Repository.Root, path));

    [GeneratedRegex(@"\bscripts/[\w./-]*\w")]
    private static partial Regex ScriptPath();
}
