using System.Text.Json;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Cleaning;

/// <summary>What <c>analyze</c> advises, <c>clean</c> does.</summary>
public sealed class AdviceTests : IDisposable
{
    private const int SlowBytes = 8 * FragmentBytes;
    private const int FragmentBytes = 32 << 10;

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("")]
    [InlineData("--worst 1")]
    [InlineData("--file '/cam/slow one'")]
    [InlineData("--file cam")]
    public void One_slow_file_is_moved_and_nothing_else(string options)
    {
        WriteImage();

        var advice = Run("analyze --json v.img").Json.GetProperty("advice");
        var report = Run($"clean --json {options} v.img").Json;

        Assert.Equal("limefs clean v.img --file '/cam/slow one'", advice.GetProperty("command").GetString());
        Assert.Matches(@"^1 file is slow.* moves 256 KiB\.$", advice.GetProperty("finding").GetString());
        Assert.Equal(SlowBytes, report.GetProperty("moved_bytes").GetInt64());
        Assert.InRange(report.GetProperty("after").GetProperty("final_run_bytes").GetInt64(), 24 << 20, long.MaxValue);
        var adviceAfter = Run("analyze --json v.img").Json.GetProperty("advice");
        Assert.Equal(JsonValueKind.Null, adviceAfter.GetProperty("command").ValueKind);
        Assert.Equal("nothing_to_gain", Run("clean --json v.img").Json.GetProperty("outcome").GetString());
    }

    [Theory]
    [InlineData("32M", 1)]
    [InlineData("64M", 1)]
    [InlineData("64M", 3)]
    [InlineData("128M", 3)]
    public void A_small_volume_that_has_only_been_written_to_needs_no_cleaning(string size, int recordings)
    {
        using var mount = TestMount.Create(size: size);
        mount.Shell($"echo x > index; for n in $(seq {recordings}); do head -c 3M /dev/zero > $n.ts; done");
        mount.Unmount();

        var advice = Run($"analyze --json {mount.Image}").Json.GetProperty("advice");

        Assert.StartsWith("Nothing to do", advice.GetProperty("finding").GetString());
        Assert.Equal("nothing_to_gain", Run($"clean --json {mount.Image}").Json.GetProperty("outcome").GetString());
    }

    [Theory]
    [InlineData("")]
    [InlineData("cam")]
    [InlineData("cam/slow one")]
    public void The_advised_command_works_on_a_mount(string part)
    {
        using var mount = new TestMount(WriteImage()).Mount();
        byte[] content = File.ReadAllBytes(mount["cam/slow one"]);
        var analysis = LimeFsProgram.Run("analyze", "--json", mount[part]).EnsureSuccess().Json;
        string command = analysis.GetProperty("advice").GetProperty("command").GetString()!;

        var planned = LimeFsProgram.Run("clean", "--json", "--dry-run", "--file", mount["cam/slow one"], mount["whole"])
            .EnsureSuccess().Json;
        var report = Run($"{command["limefs ".Length..]} --json").Json;
        mount.Remount();

        Assert.All([planned, report], run => Assert.Equal(SlowBytes, run.GetProperty("moved_bytes").GetInt64()));
        Assert.Equal(content, File.ReadAllBytes(mount["cam/slow one"]));
        LimeFsProgram.Run("clean", "--file", mount["cam/gone"]).EnsureRefusal("has no", "gone");
    }

    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void Advice_names_a_command_for_as_long_as_plain_clean_has_work(VolumeMode mode)
    {
        using var image = new UntidyImage(mode);
        List<bool> advised = [], cleaned = [];

        for (int round = 0; round < 3; round++)
        {
            var analysis = LimeFsProgram.Run("analyze", "--json", image.Path).Json;
            advised.Add(analysis.GetProperty("advice").GetProperty("command").GetString() is not null);
            cleaned.Add(image.Clean("--json").EnsureSuccess().Json.GetProperty("outcome").GetString() == "cleaned");
        }

        Assert.Equal(advised, cleaned);
        Assert.Equal((true, false), (advised[0], advised[^1]));
    }

    [Theory]
    [InlineData("v.img --file /cam/gone", "v.img has no /cam/gone")]
    [InlineData("v.img --file /whole/part", "v.img has no /whole/part")]
    [InlineData("--file cam", "Name the IMAGE or DIR")]
    [InlineData("--worst 1", "IMAGE|DIR is missing")]
    [InlineData("--worst 1 --strategy plug v.img", "only defragment")]
    public void A_wrong_choice_of_files_is_refused(string arguments, string complaint)
    {
        WriteImage();

        ChildProcess.Shell($"\"$LIMEFS\" clean {arguments}", _folder.Path).EnsureRefusal(complaint);
    }

    [Theory]
    [InlineData("analyze --extents v.img")]
    [InlineData("clean --dry-run v.img")]
    [InlineData("info v.img")]
    [InlineData("sim --allocator limefs,limefs-2006,fat,ffs,ffs-realloc --scale 1/1000 --files 1")]
    public void Reports_fit_a_narrow_terminal(string arguments)
    {
        WriteImage();

        var narrow = ChildProcess.Shell($"COLUMNS=44 \"$LIMEFS\" {arguments}", _folder.Path).EnsureSuccess();
        string[] lines = narrow.Output.Split('\n');

        var prose = lines.Where(line => !line.StartsWith("Run: ", StringComparison.Ordinal));
        Assert.All(prose, line => Assert.InRange(line.Length, 0, 44));
        Assert.DoesNotMatch(@"(?<![\d.,])1 (file|seek|piece|move|run|passe)s", string.Join(' ', lines));
    }

    public void Dispose() => _folder.Dispose();

    private ProcessResult Run(string arguments) =>
        ChildProcess.Shell($"LIMEFS_POWER_SUPPLY=. \"$LIMEFS\" {arguments}", _folder.Path).EnsureSuccess();

    // A log lays files down as they are synced, so the slow file's fragments lie between the others.
    private string WriteImage()
    {
        const int SizeBytes = 64 << 20;
        using var volume = TestVolume.Create(VolumeMode.Log, SizeBytes);
        volume.Make("cam", FileType.Directory);
        long slow = volume.Make("cam/slow one");
        for (int fragment = 0; fragment < SlowBytes / FragmentBytes; fragment++)
        {
            volume.Volume.Files.Write(slow, fragment * FragmentBytes, TestVolume.Pattern(FragmentBytes, fragment));
            volume.Volume.Sync();
            volume.MakeFile(fragment == 0 ? "whole" : $"whole{fragment}", new byte[4 << 20]);
            volume.Volume.Sync();
        }

        volume.Volume.Close();
        var bytes = new byte[SizeBytes];
        volume.Device.Read(0, bytes);
        File.WriteAllBytes(_folder["v.img"], bytes);
        return _folder["v.img"];
    }
}
