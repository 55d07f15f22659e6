using System.Text.Json;
using LimeFs.Cli.Tests.Commands;
using LimeFs.Format.Devices;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Checking;

public sealed class FsckCommandTests : IDisposable
{
    private readonly SampleImage _image = new();

    public void Dispose() => _image.Dispose();

    [Fact]
    public void A_clean_volume_gives_0_and_is_not_written()
    {
        using var untouched = new UntouchedFile(_image.Path);
        var repair = _image.Run("fsck -y image").EnsureSuccess();
        Assert.StartsWith("image: clean, 65 inodes", repair.Output, StringComparison.Ordinal);
        Assert.False(_image.Run("fsck -a --json image").EnsureSuccess().Json.GetProperty("full_check").GetBoolean());
        Assert.True(_image.Run("fsck -af --json image").EnsureSuccess().Json.GetProperty("full_check").GetBoolean());
    }

    [Theory]
    [InlineData("", "-y", true)]
    [InlineData("1", "-y", false)]
    [InlineData("1", "-y -f", true)]
    [InlineData("1", "-n", true)]
    public void Only_at_boot_does_y_spare_a_clean_volume(string atBoot, string flags, bool isFullCheck)
    {
        JsonElement report = _image.Shell($"LIMEFS_FSCK_AT_BOOT={atBoot} \"$LIMEFS\" fsck {flags} --json image")
            .EnsureSuccess().Json;

        Assert.Equal(isFullCheck, report.GetProperty("full_check").GetBoolean());
    }

    [Fact]
    public void At_boot_y_still_repairs_a_loss_in_a_volume_that_does_not_look_clean()
    {
        _image.Destroy("inode-block");
        _image.Shell("dd if=/dev/zero of=image bs=1M count=1 conv=notrunc").EnsureSuccess();

        _image.Shell("LIMEFS_FSCK_AT_BOOT=1 \"$LIMEFS\" fsck -y image").EnsureExitCode(1);

        _image.Run("fsck -n image").EnsureSuccess();
    }

    [Fact]
    public void Harmless_damage_gives_4_untouched_then_1_with_p_then_0()
    {
        _image.Destroy("mfile");
        using (new UntouchedFile(_image.Path))
        {
            var check = _image.Run("fsck image").EnsureExitCode(4);
            Assert.Contains("limefs fsck -y", check.Output, StringComparison.Ordinal);
        }

        var preen = _image.Run("fsck -p image").EnsureExitCode(1);
        Assert.StartsWith("mfile-damaged: block ", preen.Output, StringComparison.Ordinal);
        _image.Run("fsck -n image").EnsureSuccess();
    }

    [Fact]
    public void A_loss_is_left_by_p_and_repaired_by_y()
    {
        _image.Destroy("inode-block");
        _image.Shell("dd if=/dev/zero of=image bs=1M count=1 conv=notrunc").EnsureSuccess();

        _image.Run("fsck -p image").EnsureExitCode(5);
        var repair = _image.Run("fsck -y --json image").EnsureExitCode(1).Json;
        JsonElement[] problems = [.. repair.GetProperty("problems").EnumerateArray()];

        var keys = problems[0].EnumerateObject().Select(property => property.Name);
        Assert.Equal(["code", "path", "detail", "safe", "repaired"], keys);
        Assert.Equal("inode-block-lost", problems[0].GetProperty("code").GetString());
        Assert.StartsWith("/shows/clip", problems[^1].GetProperty("path").GetString(), StringComparison.Ordinal);
        _image.Run("fsck -n image").EnsureSuccess();
    }

    [Fact]
    public void A_wrong_command_line_gives_16_and_a_volume_in_use_8()
    {
        _image.Run("fsck -n -y image").EnsureRefusal("Choose one").EnsureExitCode(16);
        using var mounted = FileBlockDevice.Open(_image.Path, DeviceAccess.Write);
        _image.Run("fsck -n image").EnsureRefusal("in use").EnsureExitCode(8);
    }

    [Fact]
    public void The_systems_fsck_finds_the_helper_and_passes_on_its_code()
    {
        Needs.Tool("fsck");
        _image.Destroy("ifile-index");

        const string Script = "ln -s \"$LIMEFS\" fsck.limefs; PATH=$PWD:$PATH fsck -T -t limefs -a -f \"$PWD/image\"";
        var result = _image.Shell(Script).EnsureExitCode(1);

        Assert.StartsWith("index-damaged", result.Output, StringComparison.Ordinal);
    }

    [Fact]
    public void A_write_protected_disk_does_not_stop_a_boot()
    {
        using var loop = new TestLoopDevice(_image.Path, "--read-only");
        _image.Run($"fsck -p {loop.Path}").EnsureSuccess();
        _image.Run($"fsck -y {loop.Path}").EnsureRefusal().EnsureExitCode(8);
    }
}
