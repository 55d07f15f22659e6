using LimeFs.Cli.Tests.Manual;
using LimeFs.Cli.Tests.Reference;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

public sealed class CommandLineTests
{
    [Fact]
    public void Every_commands_help_has_what_the_reference_has_and_an_example_that_parses()
    {
        using var folder = new TempFolder();
        Assert.All(CommandPage.All, page =>
        {
            string[] words = page.Name.Split(' ');
            File.Delete(folder[words[0]]);
            File.CreateSymbolicLink(folder[words[0]], LimeFsProgram.Path);

            string help = ChildProcess.Run(folder[words[0]], [.. words[1..], "--help"]).EnsureSuccess().Output;

            Assert.NotEmpty(page.Command.Examples);
            Assert.All(page.Command.Examples, example => Assert.Null(ExampleLine.FindMistake(example)));
            Assert.All(page.Parameters, parameter => Assert.NotEmpty(parameter.Meaning));
            Assert.All(
                [page.Name, page.Summary, .. page.Options.SelectMany(CommandPage.Spellings), .. page.Command.Examples],
                text => Assert.Contains(text, help, StringComparison.Ordinal));
        });
    }

    [Theory]
    [InlineData("", "Name a command: mkfs")]
    [InlineData("mfks a.img", "Did you mean 'mkfs'?")]
    [InlineData("mkfs", "IMAGE is missing")]
    [InlineData("mkfs --size 16M --forse", "Unknown option '--forse'. Did you mean '--force'?")]
    [InlineData("mkfs -x a.img", "Unknown option '-x'")]
    [InlineData("mkfs a.img b.img", "'b.img'")]
    [InlineData("mkfs a.img --size", "--size")]
    [InlineData("mkfs --size lots a.img", "'lots' is not a size")]
    [InlineData("mkfs --size 1G --size 2G a.img", "--size")]
    [InlineData("mkfs --size 16M --mode fast a.img", "Choose from extent, log")]
    [InlineData("mkfs --size 16M -U 1234 a.img", "not a UUID")]
    [InlineData("\e[2J\nx", @"'\x1b[2J\x0ax'")]
    public void A_wrong_command_line_gets_one_line_and_exit_code_2_and_does_nothing(string arguments, string complaint)
    {
        using var folder = new TempFolder();

        ProcessResult result = ChildProcess.Shell("\"$LIMEFS\" \"$@\"", folder.Path, arguments.Split(' ', StringSplitOptions.RemoveEmptyEntries));

        result.EnsureRefusal(complaint, "--help").EnsureExitCode(2);
        Assert.Empty(result.Output);
        Assert.Empty(Directory.GetFileSystemEntries(folder.Path));
    }

    [Theory]
    [InlineData("@list")]
    [InlineData("-dash")]
    [InlineData("a b,c")]
    public void Any_file_name_can_be_an_operand(string name)
    {
        using var folder = new TempFolder();

        ChildProcess.Shell("\"$LIMEFS\" mkfs --size 16M --sparse -- \"$1\"", folder.Path, name).EnsureSuccess();

        Assert.Equal([folder[name]], Directory.GetFiles(folder.Path));
    }

    [Theory]
    [InlineData(@"mkfs --size 16M $'caf\xe9.img'")]
    [InlineData(@"mkfs --size 16M -L $'caf\xe9' a.img")]
    [InlineData(@"mkfs --size 16M --label=$'caf\xe9' a.img")]
    [InlineData(@"sim --files 1 --svg $'caf\xe9.svg'")]
    public void A_name_that_is_not_text_is_refused_rather_than_changed(string arguments)
    {
        using var folder = new TempFolder();

        ChildProcess.Shell($"\"$LIMEFS\" {arguments}", folder.Path).EnsureRefusal(@"caf\xe9", "UTF-8");

        Assert.Empty(Directory.GetFiles(folder.Path));
    }
}
