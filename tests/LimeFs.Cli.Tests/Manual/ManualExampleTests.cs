using System.Text.RegularExpressions;
using LimeFs.Format.Control;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Manual;

/// <summary>Runs a page's <c>sh</c> blocks and parses its <c>console</c> blocks: see docs/contributing.md.</summary>
public sealed partial class ManualExampleTests
{
    public static TheoryData<string> PagesWithScripts => [.. Pages.Where(page => Blocks(page, "sh").Any())];

    private static IEnumerable<string> Pages => Directory.GetFiles(Repository.Root, "*.md")
        .Concat(Directory.GetFiles(Repository.PathOf("docs"), "*.md"))
        .Select(path => Path.GetRelativePath(Repository.Root, path))
        .Order();

    [Theory]
    [MemberData(nameof(PagesWithScripts))]
    public void A_pages_examples_run_and_leave_nothing_mounted(string page)
    {
        Needs.LoopDevices();
        Needs.Fuse();
        using var folder = new TempFolder();
        File.CreateSymbolicLink(Path.Combine(folder.CreateFolder("bin"), "limefs"), LimeFsProgram.Path);

        // Without pipefail, as in the reader's own shell: "limefs ... | head" is a fair example.
        string script = $"set +o pipefail -x; PATH=$1:$PATH\n{string.Concat(Blocks(page, "sh"))}";
        string[] leftMounted;
        try
        {
            ChildProcess.Shell(script, folder.CreateFolder("home"), folder["bin"]).EnsureSuccess();
        }
        finally
        {
            var mountPoints = MountTable.Read().Select(mount => mount.MountPoint);
            leftMounted = [.. mountPoints.Where(path => path.StartsWith(folder.Path, StringComparison.Ordinal))];
            Array.ForEach(leftMounted, path => ChildProcess.Run("umount", "--lazy", path));
        }

        Assert.Empty(leftMounted);
    }

    [Fact]
    public void Examples_that_cannot_run_use_real_commands_and_options() => Assert.Empty(
        from page in Pages
        from block in Blocks(page, "console")
        from line in block.Replace("\\\n", " ", StringComparison.Ordinal).Split('\n')
        where line.StartsWith("$ ", StringComparison.Ordinal)
        let mistake = ExampleLine.FindMistake(line[2..])
        where mistake is not null
        select $"{page}: {mistake}");

    [Fact]
    public void A_mistyped_example_is_noticed() =>
        Assert.NotNull(ExampleLine.FindMistake("sudo limefs mkfs -L 'a b' --sise 1G a.img | less"));

    [Fact]
    public void Links_between_pages_lead_somewhere() => Assert.Empty(
        from page in Pages
        from Match link in RelativeLink().Matches(File.ReadAllText(Repository.PathOf(page)))
        where !Path.Exists(Path.Combine(Repository.Root, Path.GetDirectoryName(page)!, link.Groups["path"].Value))
        select $"{page}: {link.Value}");

    private static IEnumerable<string> Blocks(string page, string language) => FencedBlock()
        .Matches(File.ReadAllText(Repository.PathOf(page)))
        .Where(block => block.Groups["language"].Value == language)
        .Select(block => block.Groups["text"].Value);

    [GeneratedRegex(@"^```(?<language>\w*)\n(?<text>.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex FencedBlock();

    [GeneratedRegex(@"\]\((?<path>[\w./-]+)(#[\w-]+)?\)")]
    private static partial Regex RelativeLink();
}
