using System.Text.Json;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

public sealed class LabelAndGrowTests
{
    [Fact]
    public void The_label_is_set_and_read_whether_or_not_the_volume_is_mounted()
    {
        using TestMount mount = new TestMount().Format();
        string Label(string target) => LimeFsProgram.Run("label", target).EnsureSuccess().Output;
        Assert.Equal("\n", Label(mount.Image));

        LimeFsProgram.Run("label", mount.Image, "Café 1").EnsureSuccess();
        LimeFsProgram.Run("label", mount.Image, new string('x', 65)).EnsureRefusal("64 bytes");
        mount.Mount();
        Assert.Equal("Café 1\n", Label(mount.Path));

        LimeFsProgram.Run("label", mount.Image, "two").EnsureSuccess();
        Assert.Equal(("two\n", "two\n"), (Label(mount.Path), Label(mount.Image)));

        LimeFsProgram.Run("label", mount.Path, "").EnsureSuccess();
        mount.UnmountAndCheck();
        Assert.Equal("\n", Label(mount.Image));
    }

    [Fact]
    public void Info_describes_a_mounted_volume_by_its_image_or_any_folder_and_needs_no_daemon_for_the_image()
    {
        using var mount = TestMount.Create();
        var df = mount.Shell("mkdir folder; df -B1 --output=avail . | tail -n 1");
        long available = long.Parse(df.Output, provider: null);

        JsonElement byFolder = LimeFsProgram.Run("info", "--json", mount["folder"]).EnsureSuccess().Json;
        mount.Kill();
        JsonElement byImage = LimeFsProgram.Run("info", "--json", mount.Image).EnsureSuccess().Json;

        Assert.Equal(mount.Daemon.Id, byFolder.GetProperty("pid").GetInt32());
        Assert.InRange(byFolder.GetProperty("free").GetInt64(), available - (1 << 20), available + (1 << 20));
        Assert.All(
            ["uuid", "size", "mode", "mount_point"],
            key => Assert.Equal(byImage.GetProperty(key).ToString(), byFolder.GetProperty(key).ToString()));
        LimeFsProgram.Run("info", mount.Scratch.Path).EnsureRefusal("not on a LimeFs mount");
    }

    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void A_grown_volume_keeps_its_files_and_offers_the_new_space(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "16M");
        mount.Shell(
            """head -c 10M /dev/urandom | tee "$SCRATCH/film" > first; truncate -s 40M "$SCRATCH/volume.img" """);
        mount.Unmount();

        JsonElement grown = LimeFsProgram.Run("grow", "--json", mount.Image).EnsureSuccess().Json;

        var oldSize = grown.GetProperty("old_size").GetInt32();
        Assert.Equal((16 << 20, 40 << 20), (oldSize, grown.GetProperty("size").GetInt32()));
        mount.Mount().Shell("""cp first second; cp first third; cmp first "$SCRATCH/film" """);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void With_no_new_space_grow_says_how_to_make_some_and_writes_nothing()
    {
        using var folder = new TempFolder();
        LimeFsProgram.Run("mkfs", "--size", "16M", folder["image"]).EnsureSuccess();
        using var untouched = new UntouchedFile(folder["image"]);

        var unchanged = LimeFsProgram.Run("grow", folder["image"]).EnsureSuccess();
        Assert.Contains("truncate --size", unchanged.Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Partitions_of_one_disk_are_volumes_of_their_own_and_shield_the_disk()
    {
        Needs.Tool("addpart");
        using var folder = new TempFolder();
        using var disk = new TestLoopDevice(folder.CreateSparseFile("disk", 48 << 20), "--partscan");
        ChildProcess.Shell("addpart $1 1 2048 40960; addpart $1 2 43008 40960", folder.Path, disk.Path).EnsureSuccess();
        LimeFsProgram.Run("mkfs", disk.Path + "p1").EnsureSuccess();
        using TestMount mount = new TestMount(disk.Path + "p1").Mount();

        LimeFsProgram.Run("mkfs", disk.Path + "p2").EnsureSuccess();
        LimeFsProgram.Run("mkfs", "-f", folder["disk"]).EnsureRefusal("in use");

        mount.Shell("echo film > film");
        mount.UnmountAndCheck();
    }
}
