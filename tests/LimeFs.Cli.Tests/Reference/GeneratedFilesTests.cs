using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Reference;

/// <summary>With LIMEFS_UPDATE_REFERENCE=1 these write the files that they check.</summary>
public sealed class GeneratedFilesTests
{
    private const string ManualFolder = "packaging/man";

    private static readonly bool IsUpdating = Environment.GetEnvironmentVariable("LIMEFS_UPDATE_REFERENCE") is "1";

    [Fact]
    public void The_reference_is_in_step_with_the_help() =>
        AssertCurrent("docs/reference.md", ReferenceMarkdown.Lines());

    [Fact]
    public void The_manual_pages_are_in_step_with_the_help_and_well_formed()
    {
        if (IsUpdating)
        {
            var folder = Directory.CreateDirectory(Repository.PathOf(ManualFolder));
            Array.ForEach(folder.GetFiles("*.8"), stale => stale.Delete());
        }

        Assert.All(CommandPage.All, page => AssertCurrent($"{ManualFolder}/{page.Slug}.8", ManualPage.Lines(page)));
        string[] pages = Directory.GetFiles(Repository.PathOf(ManualFolder));
        Assert.Equal(CommandPage.All.Count(), pages.Length);

        // The pages have no date, as one would change without their text changing.
        Needs.Tool("mandoc");
        var lint = ChildProcess.Run("mandoc", ["-T", "lint", "-W", "warning", .. pages]);
        string[] warnings = lint.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.All(warnings, warning => Assert.Contains("missing date", warning, StringComparison.Ordinal));
    }

    [Fact]
    public void Shell_completion_is_in_step_with_the_help_and_works()
    {
        AssertCurrent("packaging/completion/limefs.bash", ShellCompletion.Bash());
        AssertCurrent("packaging/completion/limefs.fish", ShellCompletion.Fish());

        Assert.Equal("mkfs\n", Complete("mk"));
        Assert.Equal("--size --sparse\n", Complete("mkfs", "a.img", "--s"));
        Assert.Equal("log\n", Complete("mkfs", "--mode", "l"));
        Assert.Equal("\n", Complete("mkfs", "a"));
    }

    private static string Complete(params string[] words) => ChildProcess.Shell(
        """
        source packaging/completion/limefs.bash
        COMP_WORDS=(limefs "$@") COMP_CWORD=$#
        _limefs limefs "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        echo "${COMPREPLY[*]}"
        """,
        Repository.Root,
        words).EnsureSuccess().Output;

    private static void AssertCurrent(string file, IEnumerable<string> lines)
    {
        string path = Repository.PathOf(file);
        string expected = string.Join('\n', lines) + '\n';
        if (IsUpdating)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            File.WriteAllText(path, expected);
        }

        Assert.True(
            File.Exists(path) && File.ReadAllText(path) == expected,
            $"{file} is out of step with the help. Run scripts/dev/update-reference.");
    }
}
