using System.Diagnostics;
using System.Text.Json;
using LimeFs.Cli.Tests.Mounting;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Status;

public sealed class ScrubCommandTests
{
    private const long FlippedByte = 1_000_000;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_flipped_bit_is_named_on_an_image_and_on_a_mount_and_served_only_when_asked(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell("mkdir door; head -c 3M /dev/urandom | tee door/1.ts door/2.ts >\"$SCRATCH/good\"");
        var ofWholeVolume = LimeFsProgram.Run("scrub", mount.Image).EnsureSuccess();
        Assert.StartsWith("Nothing is lost.", ofWholeVolume.Output, StringComparison.Ordinal);
        mount.Unmount();
        FlipBit(mount.Image, "/door/2.ts");

        AssertNamesTheBit(LimeFsProgram.Run("scrub", "--json", mount.Image).EnsureExitCode(1).Json);
        AssertNamesTheBit(StatusOf.Json(2, mount.Image));
        StatusOf.Text(0, "--clear", mount.Image);
        var reading = mount.Mount().Shell("cmp door/1.ts \"$SCRATCH/good\"; ! cat door/2.ts >/dev/null");
        Assert.Contains("Input/output error", reading.Error, StringComparison.Ordinal);
        var ofMount = LimeFsProgram.Run("scrub", mount.Path).EnsureExitCode(1);
        Assert.Contains("/door/2.ts: bytes ", ofMount.Output, StringComparison.Ordinal);
        mount.Remount("damaged=serve");
        StatusOf.Text(0, "--clear", mount.Path);
        Assert.Equal("1\n", mount.Shell("{ cmp -l door/2.ts \"$SCRATCH/good\" || true; } | wc -l").Output);
        Assert.Contains("damaged_files", StatusOf.Json(2, mount.Path).Codes());
        mount.Shell("rm door/2.ts");
        var afterwards = StatusOf.Json(1, mount.Path);
        Assert.Equal(["errors"], afterwards.Codes());
        Assert.DoesNotContain("scrub", afterwards.GetProperty("findings").GetRawText(), StringComparison.Ordinal);
        LimeFsProgram.Run("scrub", mount.Path).EnsureSuccess();
    }

    [Fact]
    public void An_interrupted_scrub_is_carried_on()
    {
        using var disk = TestMount.Create(size: "256M");
        using var mount = new TestMount(disk["inner.img"]).Format(size: "200M").Mount();
        mount.Shell("head -c 150M /dev/zero >film; sync film");

        // With its disk stopped, the scrub cannot end before the signal.
        disk.Daemon.Signal("STOP");
        try
        {
            using var scrub = LimeFsProgram.Start("scrub", mount.Path);
            JsonElement Unfinished() => StatusOf.Json(0, mount.Path).GetProperty("unfinished_scrub");
            StatusOf.Await(() => Unfinished().ValueKind != JsonValueKind.Null);
            scrub.InterruptJob();
            disk.Daemon.Signal("CONT");
            scrub.Wait().EnsureExitCode(130);
        }
        finally
        {
            disk.Daemon.Signal("CONT");
        }

        mount.Unmount();
        var begun = StatusOf.Json(0, mount.Image).GetProperty("unfinished_scrub");
        var ended = LimeFsProgram.Run("scrub", "--json", mount.Image).EnsureSuccess().Json.GetProperty("scrub");

        Assert.Equal(begun.GetProperty("started").GetString(), ended.GetProperty("started").GetString());
        Assert.Equal(150 << 20, ended.GetProperty("read_bytes").GetInt64());
    }

    [Fact]
    public void On_battery_it_does_not_pass_for_a_scrub_that_found_nothing()
    {
        using var place = new TestMount().Format();
        const string Battery = "mkdir -p power/BAT0; cd power/BAT0; echo Battery >type; echo Discharging >status";
        ChildProcess.Shell(Battery, place.Scratch.Path).EnsureSuccess();
        ProcessResult Scrub(string target) => ChildProcess.Run(
            new ProcessStartInfo(LimeFsProgram.Path, ["scrub", "--when-charging", target])
            {
                Environment = { ["LIMEFS_POWER_SUPPLY"] = place.Scratch["power"] },
            });

        Scrub(place.Image).EnsureExitCode(75);
        Scrub(place.Scratch["missing"]).EnsureExitCode(3).EnsureRefusal("does not exist");
        Assert.Equal(JsonValueKind.Null, StatusOf.Json(0, place.Image).GetProperty("last_scrub").ValueKind);
        File.WriteAllText(place.Scratch["power/BAT0/status"], "Charging\n");
        Scrub(place.Image).EnsureSuccess();
    }

    private static void FlipBit(string image, string path)
    {
        var map = LimeFsProgram.Run("inspect", "blocks", "--json", path, image).EnsureSuccess().Json;
        var extent = map.GetProperty("blocks").EnumerateArray()
            .Where(block => block.GetProperty("use").GetString() == "data")
            .Last(block => block.GetProperty("logical").GetInt64() <= FlippedByte);
        long place = extent.GetProperty("physical").GetInt64() + FlippedByte - extent.GetProperty("logical").GetInt64();
        using var file = File.OpenHandle(image, access: FileAccess.ReadWrite);
        byte[] value = new byte[1];
        RandomAccess.Read(file, value, place);
        value[0] ^= 4;
        RandomAccess.Write(file, value, place);
    }

    private static void AssertNamesTheBit(JsonElement report)
    {
        var file = Assert.Single(report.GetProperty("damaged_files").EnumerateArray());
        var range = Assert.Single(file.GetProperty("ranges").EnumerateArray());
        Assert.Equal("/door/2.ts", file.GetProperty("path").GetString());
        var offsetInRange = FlippedByte - range.GetProperty("offset").GetInt64();
        Assert.InRange(offsetInRange, 0, range.GetProperty("length").GetInt64() - 1);
        Assert.InRange(range.GetProperty("length").GetInt64(), 1, 64 << 10);
    }
}
