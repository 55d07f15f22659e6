using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class LargeSectorTests
{
    [Theory]
    [InlineData(8)]
    [InlineData(16)]
    public void Such_a_device_is_not_formatted_but_a_volume_on_one_mounts_with_a_warning(int kibibytes)
    {
        Needs.LoopDevices();
        using var folder = new TempFolder();
        string image = folder["v.img"], sectors = $"--sector-size={kibibytes << 10}";
        LimeFsProgram.Run("mkfs", "--size", "16M", "--sparse", image).EnsureSuccess();
        var before = File.ReadAllBytes(image);
        using var device = TryAttach(image, sectors);
        Assert.SkipWhen(device is null, "This kernel has no sectors larger than a page.");

        LimeFsProgram.Run("mkfs", "-f", device.Path).EnsureRefusal($"has sectors of {kibibytes} KiB");
        Assert.Equal(before, File.ReadAllBytes(image));

        using var mount = new TestMount(device.Path).Mount();
        mount.Shell("echo footage > f");
        Assert.Contains("has sectors larger than 4 KiB", mount.Unmount().Error);
        Assert.Equal("footage\n", mount.Mount().Shell("cat f").Output);
        mount.UnmountAndCheck();
    }

    private static TestLoopDevice? TryAttach(string image, string option)
    {
        try
        {
            return new TestLoopDevice(image, option);
        }
        catch (InvalidOperationException refusal)
            when (refusal.Message.Contains("Invalid argument", StringComparison.Ordinal))
        {
            return null;
        }
    }
}
