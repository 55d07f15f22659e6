using LimeFs.Cli.Tests.Status;
using LimeFs.Core;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Disks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Outages;

/// <summary><c>limefs replace</c>.</summary>
public sealed class ReplaceTests
{
    private const long LargerBytes = 96 << 20;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_mount_moves_under_an_open_recording_and_the_old_disk_is_only_read(VolumeMode mode)
    {
        byte[] clip = Bytes(seed: 1, 3 << 20);
        using var mount = SupervisedMount.Create(mode: mode);
        string next = mount.Scratch.CreateSparseFile("new.img", LargerBytes);
        mount.Shell("$LIMEFS label . video");
        string Identity(string path) => LimeFsProgram.Run("info", "--udev", path).EnsureSuccess().Output;
        string before = Identity(mount.Image);
        using (var recording = OpenForWriting(mount["film"]))
        {
            RandomAccess.Write(recording, clip, 0);

            var report = LimeFsProgram.Run("replace", "--yes", "--json", mount.Path, next).EnsureSuccess().Json;

            Assert.Equal(next, report.GetProperty("image").GetString());
            mount.Crash();
            RandomAccess.Write(recording, clip, clip.Length);
        }

        Assert.Equal(before, Identity(next));
        LimeFsProgram.Run("replace", "--yes", mount.Path, next).EnsureRefusal("already");
        Assert.DoesNotContain("video", Identity(mount.Image), StringComparison.Ordinal);
        Assert.Equal(["replaced"], StatusOf.Json(1, mount.Image).Codes());
        Assert.Equal(LargerBytes, LimeFsProgram.Run("info", "--json", mount.Path).Json.GetProperty("size").GetInt64());
        using (var old = new TestMount(mount.Image).Mount())
        {
            Assert.Equal(clip, File.ReadAllBytes(old["film"]));
            old.Shell("! touch more");
            Assert.Equal(["replaced"], StatusOf.Json(1, old.Path).Codes());
            Assert.Contains("replaced by another disk", old.Unmount().Error, StringComparison.Ordinal);
        }

        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", next).EnsureSuccess();
        LimeFsProgram.Run("fsck", "-n", "-f", next).EnsureSuccess();
        using var moved = new TestMount(next).Mount();
        Assert.Equal([.. clip, .. clip], File.ReadAllBytes(moved["film"]));
    }

    [Fact]
    public void A_new_image_that_is_deleted_meanwhile_does_not_get_the_volume()
    {
        using var mount = TestMount.Create();
        mount.Shell("echo video >film");
        mount.Unmount();
        string next = mount.Scratch.CreateSparseFile("new.img", LargerBytes);
        using (var bay = new DiskBay(FileBlockDevice.Open(mount.Image, DeviceAccess.Write), DeviceAccess.Write))
        using (var volume = Volume.Open(bay, new VolumeOptions()))
        {
            using (var disk = FileBlockDevice.OpenAnyContent(next, DeviceAccess.Write))
            {
                MoveNote.MarkIncoming(disk, volume.Superblock);
            }

            var refusal = Assert.Throws<IOException>(() =>
                MoveJob.Run(volume, bay, next, _ => File.Delete(next), TestContext.Current.CancellationToken));

            Assert.Contains("has been deleted. The volume is still on", refusal.Message, StringComparison.Ordinal);
            volume.Close();
        }

        mount.Mount().Shell("grep video film; touch more");
    }

    [Fact]
    public void A_mount_whose_image_was_deleted_is_failing_until_it_is_moved()
    {
        using var mount = TestMount.Create();
        string next = mount.Scratch.CreateSparseFile("new.img", LargerBytes);
        mount.Shell("echo video >film; ln ../volume.img ../link.img; rm ../volume.img");
        StatusOf.Text(0, mount.Path);

        File.Delete(mount.Scratch["link.img"]);

        Assert.Equal(["image_deleted"], StatusOf.Json(2, mount.Path).Codes());
        LimeFsProgram.Run("replace", "--yes", mount.Path, next).EnsureSuccess();
        StatusOf.Text(0, mount.Path);
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", next).EnsureSuccess();
        using var moved = new TestMount(next).Mount();
        Assert.Equal("video\n", File.ReadAllText(moved["film"]));
    }

    [Fact]
    public void Every_refusal_leaves_the_new_disk_as_it_was()
    {
        using var mount = TestMount.Create();
        using var other = TestMount.Create(size: "96M");
        string small = mount.Scratch.CreateSparseFile("small.img", 32 << 20);
        mount.Shell("truncate -s 96M inside.img");
        ProcessResult Replace(params string[] arguments) => LimeFsProgram.Run(["replace", mount.Path, .. arguments]);

        Replace("--yes", mount.Scratch["missing"]).EnsureRefusal("does not exist");
        Replace("--yes", small).EnsureRefusal("32 MiB smaller");
        Replace("--yes", mount["inside.img"]).EnsureRefusal("on the volume itself");
        Replace("--yes", "-f", other.Image).EnsureRefusal("in use");
        other.Unmount();
        Replace("--yes", other.Image).EnsureRefusal("holds a LimeFs volume", "-f");
        Replace("-f", other.Image).EnsureRefusal("--yes");

        // The daemon erases nothing that its caller has not.
        using var client = mount.Connect();
        long job = client.StartJob([(byte)'R', .. System.Text.Encoding.UTF8.GetBytes(other.Image)]);
        WaitUntil(() => client.PollJob(job).State == Format.Control.JobState.Failed, "the daemon had refused");
        LimeFsProgram.Run("fsck", "-n", "-f", other.Image).EnsureSuccess();
    }

    [Theory]
    [InlineData("$LIMEFS mount new.img mnt; $LIMEFS umount mnt")]
    [InlineData("$LIMEFS fsck -p new.img")]
    [InlineData("mv volume.img renamed.img; ! $LIMEFS mount new.img mnt; $LIMEFS replace renamed.img new.img")]
    public void A_move_that_was_cut_short_after_the_old_disk_was_retired_is_completed(string command)
    {
        using var mount = TestMount.Create();
        mount.Shell("echo video >film");
        mount.Unmount();
        string next = mount.Scratch.CreateSparseFile("new.img", 64 << 20);
        LimeFsProgram.Run("replace", "--yes", mount.Image, next).EnsureSuccess();
        LimeFsProgram.Run("replace", "--yes", "-f", mount.Image, next).EnsureRefusal("has been moved");
        using (var disk = FileBlockDevice.Open(next, DeviceAccess.Write))
        {
            MoveNote.MarkIncoming(disk, SuperblockSet.Read(disk).Newest);
        }

        LimeFsProgram.Run("fsck", "-n", next).EnsureExitCode(8);

        ChildProcess.Shell(command, mount.Scratch.Path).EnsureSuccess();

        using var moved = new TestMount(next).Mount();
        Assert.Equal("video\n", File.ReadAllText(moved["film"]));
        StatusOf.Text(0, moved.Path);
    }
}
