using System.Text;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Analysis;

public sealed class TraceAndCalibrateTests : IDisposable
{
    private const string Trace = "8,0 0 1 0.000000000 0 C W 0 + 8 [0]\n8,0 0 2 60.000000000 0 C R 80000 + 8 [0]\n";

    private readonly TempFolder _folder = new();

    [Fact]
    public void A_trace_and_a_profile_saved_on_Windows_read_like_clean_ones()
    {
        const string Profile = "{\n\"base\": \"microdrive\",\n\"name\": \"mine\"\n}\n";
        File.WriteAllText(_folder["clean.txt"], Trace);
        File.WriteAllText(_folder["clean.json"], Profile);
        File.WriteAllText(_folder["windows.txt"], Trace.ReplaceLineEndings("\r\n"), Encoding.Unicode);
        File.WriteAllText(_folder["windows.json"], Profile.ReplaceLineEndings("\r\n"), Encoding.UTF8);

        var clean = Shell("\"$LIMEFS\" trace clean.txt --disk clean.json --json").EnsureSuccess();

        Assert.Equal(clean.Output, Shell("cat windows.txt | \"$LIMEFS\" trace - --disk windows.json --json").Output);
        Assert.Equal(1, clean.Json.GetProperty("modelled").GetProperty("spin_downs").GetInt32());
        Assert.Matches(@"Modelled energy: +5\.9\d* J", Shell("\"$LIMEFS\" trace clean.txt --disk microdrive").Output);
    }

    [Fact]
    public void Calibrate_only_reads_and_prints_a_profile_that_disk_takes()
    {
        File.WriteAllText(_folder["trace.txt"], Trace);
        Shell("head -c 12M /dev/urandom >drive; sha256sum drive >sum").EnsureSuccess();
        using var device = new TestLoopDevice(_folder["drive"]);

        var run = Shell($"\"$LIMEFS\" calibrate {device.Path} | tee drive.json; sha256sum --quiet -c sum")
            .EnsureSuccess();

        // The loop device answers from the page cache.
        Assert.Contains("no seek cost", run.Error, StringComparison.Ordinal);
        Assert.False(run.Json.GetProperty("calibration").GetProperty("seek_cost").GetBoolean());
        var traced = Shell("\"$LIMEFS\" trace trace.txt --disk drive.json --json").EnsureSuccess().Json;
        Assert.Equal(
            run.Json.GetProperty("transfer_bytes_per_second").GetDouble(),
            traced.GetProperty("disk").GetProperty("transfer_bytes_per_second").GetDouble());
    }

    [Fact]
    public void Calibrate_times_only_the_written_parts_of_a_file()
    {
        using var mount = new KernelMount("mkfs.ext4 -q -b 4096");

        var refusal = mount.Shell("fallocate -l 100M file; ! \"$LIMEFS\" calibrate file").Error;
        var profile = mount.Shell("""
            dd if=/dev/zero of=file bs=1M seek=40 count=9 conv=notrunc status=none
            "$LIMEFS" calibrate file --json
            """).Json;

        Assert.Contains("too little to time", refusal, StringComparison.Ordinal);
        Assert.Equal(9 << 20, profile.GetProperty("calibration").GetProperty("span").GetInt64());
    }

    [Theory]
    [InlineData("\"$LIMEFS\" calibrate .", "is a folder")]
    [InlineData("\"$LIMEFS\" calibrate missing", "No such file")]
    [InlineData("\"$LIMEFS\" calibrate /dev/null", "character device")]
    [InlineData("\"$LIMEFS\" trace missing", "no such file")]
    [InlineData("\"$LIMEFS\" trace \"$LIMEFS\"", "binary data")]
    [InlineData("printf '\\n\\e[2Jhello\\n' >t; \"$LIMEFS\" trace t", @"t, line 2: '\x1b[2Jhello'")]
    public void Bad_input_gets_one_line(string script, string phrase) => Shell(script).EnsureRefusal(phrase);

    public void Dispose() => _folder.Dispose();

    private ProcessResult Shell(string script) => ChildProcess.Shell(script, _folder.Path);
}
