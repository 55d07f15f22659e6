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
    [InlineData("check a.img", "Did you mean 'fsck'?")]
    [InlineData("resize a.img", "Did you mean 'grow'?")]
    [InlineData("defrag a.img", "Did you mean 'clean'?")]
    [InlineData("help mfks", "Did you mean 'mkfs'?")]
    [InlineData("mkfs --size 5% a.img", "is a percentage")]
    [InlineData("mkfs --size 1,500 MB a.img", "Write 1500 or 1.500")]
    [InlineData("analyze --top 5% a.img", "'5%' is not a whole number")]
    [InlineData("mount a.img dir -o uid=1000", "'uid'. The volume stores owners")]
    [InlineData("mount a.img dir -o comit=5", "Did you mean 'commit'?")]
    [InlineData("mount a.img dir -o commit=2 days,ro", "commit=2 days is not")]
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

        var words = arguments.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        ProcessResult result = ChildProcess.Shell("\"$LIMEFS\" \"$@\"", folder.Path, words);

        result.EnsureRefusal(complaint, "--help").EnsureExitCode(2);
        Assert.Empty(result.Output);
        Assert.Empty(Directory.GetFileSystemEntries(folder.Path));
    }

    [Theory]
    [InlineData("--size 20 MB a.img", "a.img", 20_000_000)]
    [InlineData("a.img --size=20 mib --mode LOG", "a.img", 20 << 20)]
    [InlineData("--size 16,5M a.img", "a.img", 33 << 19)]
    [InlineData("--size 20971520 G", "G", 20 << 20)]
    public void Values_are_read_as_people_type_them(string arguments, string image, long bytes)
    {
        using var folder = new TempFolder();

        ChildProcess.Shell($"\"$LIMEFS\" mkfs --sparse {arguments}", folder.Path).EnsureSuccess();

        Assert.InRange(new FileInfo(folder[image]).Length, bytes - 4095, bytes);
    }

    [Theory]
    [InlineData("help", "--help")]
    [InlineData("help mkfs", "mkfs --help")]
    [InlineData("help inspect ls", "inspect ls --help")]
    [InlineData("age help pvr", "age pvr --help")]
    public void Help_is_also_a_command(string typed, string usual) =>
        Assert.Equal(
            LimeFsProgram.Run(usual.Split(' ')).Output, LimeFsProgram.Run(typed.Split(' ')).EnsureSuccess().Output);

    [Fact]
    public void No_option_answers_a_bad_value_with_a_type_name() =>
        Assert.All(CommandPage.Root.WithDescendants, page => Assert.All(page.Options, option =>
        {
            var parsed = Application.Parse("limefs", [.. page.Name.Split(' ')[1..], $"{option.Name}=5%?"]);
            Assert.DoesNotContain(parsed.Errors, error => error.Message.Contains("System.", StringComparison.Ordinal));
        }));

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
