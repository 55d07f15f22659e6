using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Aging;

public sealed class SimCommandTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Each_allocator_gets_a_result_and_a_recording_simulates_the_same()
    {
        string[] allocators = ["limefs", "limefs-2006", "fat", "ffs", "ffs-realloc", "log"];
        string[] common = ["sim", "--allocator", string.Join(',', allocators), "--size", "300M", "--json"];

        string[] workload = ["--scale", "1/200", "--files", "60", "--writers", "2", "--keep-free", "5%"];
        var direct = LimeFsProgram.Run([.. common, .. workload, "--record", _folder["w.txt"]]);
        var replayed = LimeFsProgram.Run([.. common, "--workload", "replay", "--from", _folder["w.txt"]]);

        var results = direct.EnsureSuccess().Json.GetProperty("results");
        var fragments = results.EnumerateArray()
            .Select(result => result.GetProperty("fragments_per_file").GetDouble()).ToList();
        var reported = results.EnumerateArray().Select(result => result.GetProperty("allocator").GetString());
        Assert.Equal(allocators, reported);
        Assert.Equal(fragments.Min(), fragments[0]);
        Assert.Equal(results.GetRawText(), replayed.EnsureSuccess().Json.GetProperty("results").GetRawText());
    }

    [Theory]
    [InlineData("--allocator limefs,ntfs", "no allocator 'ntfs'")]
    [InlineData("--size 2P", "1 PiB")]
    [InlineData("--size 1G", "Lower --scale")]
    [InlineData("--keep-free 100", "from 0 to 99")]
    [InlineData("--writers 0", "from 1 to")]
    [InlineData("--scale 1/0", "a factor")]
    [InlineData("--write-size 0", "--write-size")]
    [InlineData("--workload git", "needs --from")]
    [InlineData("--workload git --from /nonexistent", "git cannot read")]
    [InlineData("--workload mixed --writers 2", "does not apply")]
    [InlineData("--workload mixed --preset vdr", "no preset")]
    [InlineData("--json --csv", "not both")]
    [InlineData("--html /nonexistent/page.html", "/nonexistent/page.html")]
    public void A_mistake_is_told_in_one_line(string options, string phrase) =>
        Assert.Empty(LimeFsProgram.Run(["sim", .. options.Split(' ')]).EnsureRefusal(phrase).Output);

    [Fact]
    public void Saved_reports_are_plotted_together_and_the_page_plays_in_a_browser()
    {
        Needs.Tool("node", "chromium");
        var hasPlaywright = Directory.Exists(Repository.PathOf("node_modules/playwright-core"));
        Needs.That(hasPlaywright, "the packages that 'npm ci' installs");
        ChildProcess.Shell(
            """
            "$LIMEFS" sim --scale 1/1000 --files 40 --sample-every 10 --allocator limefs,fat \
                --json --block-maps >both.json
            sed -i 's|"fat"|"</script><img src=x onerror=alert(1)>"|' both.json
            "$LIMEFS" sim --scale 1/1000 --files 40 --sample-every 10 --allocator log --json >mapless.json
            "$LIMEFS" age plot --html aging.html both.json mapless.json
            """,
            _folder.Path).EnsureSuccess();

        var run = ChildProcess.Run(
            "node",
            "--test-reporter=tap",
            Repository.PathOf("tests/LimeFs.Cli.Tests/Aging/aging-page.test.js"),
            _folder.Path);

        Assert.Matches(@"# pass [1-9]\d*\n# fail 0\n", run.EnsureSuccess().Output);
    }

    [Theory]
    [InlineData("[]", "lacks a key")]
    [InlineData("{", "not JSON")]
    [InlineData("""{"schema": 2}""", "newer")]
    public void Plot_refuses_what_is_no_report(string text, string phrase)
    {
        File.WriteAllText(_folder["report.json"], text);

        Assert.Empty(LimeFsProgram.Run("age", "plot", _folder["report.json"]).EnsureRefusal(phrase).Output);
    }
}
