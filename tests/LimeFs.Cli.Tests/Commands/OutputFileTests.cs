using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

public sealed class OutputFileTests
{
    private const string Simulation = "sim --scale 1/1000 --files 10 --allocator fat";

    [Theory]
    [InlineData("analyze v.img --html")]
    [InlineData($"{Simulation} --html")]
    [InlineData($"{Simulation} --svg")]
    [InlineData($"{Simulation} --record")]
    public void A_command_replaces_an_empty_file_or_its_own_output_and_nothing_else(string command)
    {
        using var folder = new TempFolder();
        ProcessResult Run(string words) => ChildProcess.Shell($"\"$LIMEFS\" {words}", folder.Path);
        Run("mkfs --size 16M --sparse v.img").EnsureSuccess();
        File.WriteAllText(folder["clip.ts"], "footage");
        File.WriteAllText(folder["output"], "");

        Run($"{command} clip.ts").EnsureRefusal("would overwrite clip.ts");
        Run($"{command} output").EnsureSuccess();
        File.AppendAllText(folder["output"], "of the first run");
        Run($"{command} output").EnsureSuccess();

        Assert.Equal("footage", File.ReadAllText(folder["clip.ts"]));
        Assert.DoesNotContain("of the first run", File.ReadAllText(folder["output"]));
    }
}
