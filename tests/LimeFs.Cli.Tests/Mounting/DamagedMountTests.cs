using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class DamagedMountTests
{
    [Fact]
    public void A_bad_journal_record_costs_its_own_commit_and_stops_no_mount()
    {
        using var mount = TestMount.Create();
        mount.Shell("for name in first second third fourth; do echo $name >$name; sync $name; done");
        mount.Kill();
        using (var device = FileBlockDevice.Open(mount.Image, DeviceAccess.Write))
        {
            var record = new VolumeReader(device).Journal.Records[^2];
            device.Write(Blocks.ToBytes(record.Place.Start), new byte[Blocks.Size]);
        }

        mount.Mount();

        var survivors = mount.Shell("cat first second fourth; echo more >fifth; sync fifth");
        Assert.Equal("first\nsecond\nfourth\n", survivors.Output);
        Assert.NotEqual(0, LimeFsProgram.Run("status", mount.Path).ExitCode);
        Assert.Contains("journal-damaged", mount.Unmount().Error, StringComparison.Ordinal);
        LimeFsProgram.Run("fsck", "-n", mount.Image).EnsureSuccess();
    }

    [Fact]
    public void What_a_mount_needs_and_can_be_rebuilt_is_rebuilt()
    {
        using var mount = TestMount.Create();
        mount.Shell("echo footage >clip");
        mount.Unmount();
        using (var device = FileBlockDevice.Open(mount.Image, DeviceAccess.Write))
        {
            var copies = SuperblockSet.Read(device).Newest.MFileRoot.Copies;
            Array.ForEach(copies, address => device.Write(Blocks.ToBytes(address), new byte[Blocks.Size]));
        }

        Assert.Equal("footage\n", mount.Mount().Shell("cat clip").Output);
        mount.UnmountAndCheck();
    }
}
