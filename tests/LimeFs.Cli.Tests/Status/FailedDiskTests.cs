using System.Text.Json;
using LimeFs.Format.Control;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Status;

/// <summary>What the commands and the mount table say when a mount's disk fails, hangs or goes away.</summary>
public sealed class FailedDiskTests
{
    [Fact]
    public void A_failed_write_shows_in_status_in_info_and_once_the_file_is_closed_in_the_mount_table()
    {
        Needs.Root();
        using var host = new TempFolder();
        ChildProcess.Run("mount", "-t", "tmpfs", "-o", "size=8m", "limefs-test-host", host.Path).EnsureSuccess();
        try
        {
            using var mount = new TestMount(host["volume.img"]).Format().Mount("noexec");
            using (OpenForWriting(mount["held"]))
            {
                mount.Shell("! dd if=/dev/zero of=big bs=1M count=9 conv=fsync");
                var report = StatusOf.Json(2, mount.Path);
                Assert.Equal("failed", report.Codes()[0]);
                Assert.Contains("No space left", report.GetProperty("failure").GetString(), StringComparison.Ordinal);
            }

            StatusOf.Await(() => !MountTable.FindByMountPoint(mount.Path)!.Options.Contains("rw"));
            var options = MountTable.FindByMountPoint(mount.Path)!.Options.ToHashSet();
            Assert.Superset(new HashSet<string> { "ro", "noexec", "nosuid", "nodev" }, options);
            Assert.All([mount.Path, mount.Image], target => Assert.StartsWith(
                "FAILING:", LimeFsProgram.Run("info", target).EnsureSuccess().Output, StringComparison.Ordinal));
            TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureRefusal("could not be written");
        }
        finally
        {
            ChildProcess.Run("umount", "--lazy", host.Path);
        }
    }

    [Fact]
    public void A_hung_disk_is_not_waited_for_nor_a_stopped_daemon_and_a_dead_one_is_failing()
    {
        using var disk = TestMount.Create(size: "128M");
        using var mount = new TestMount(disk["inner.img"]).Format(size: "32M").Mount();
        mount.Shell("echo video >first; sync first");
        disk.Daemon.Signal("STOP");
        try
        {
            using var recorder = ChildProcess.Start(
                "dd", "if=/dev/zero", $"of={mount["more"]}", "bs=1M", "count=1", "conv=fsync");
            JsonElement Disk() => StatusOf.Json(0, mount.Path).GetProperty("disk");
            StatusOf.Await(() => Disk().GetProperty("longest_wait_seconds").GetDouble() > 0.5);
            Assert.Equal(["no_answer"], StatusOf.Json(3, disk.Path, "--timeout", "1").Codes());
            var info = LimeFsProgram.Run("info", disk.Image).EnsureSuccess();
            Assert.StartsWith("WARNING:", info.Output, StringComparison.Ordinal);
            disk.Daemon.Signal("CONT");
            recorder.Wait().EnsureSuccess();
        }
        finally
        {
            disk.Daemon.Signal("CONT");
        }

        mount.Kill();
        Assert.Equal(["daemon_dead"], StatusOf.Json(2, mount.Path).Codes());
    }

    [Fact]
    public void A_disk_that_is_back_under_another_name_is_pointed_at()
    {
        using var folder = new TempFolder();
        using var gone = new TestLoopDevice(folder.CreateSparseFile("disk.img", 32 << 20));
        using var mount = new TestMount(gone.Path);
        var made = LimeFsProgram.Run("mkfs", "--json", gone.Path).EnsureSuccess().Json;
        string link = $"/dev/disk/by-uuid/{made.GetProperty("uuid").GetString()}";
        mount.Mount("reconnect=0").Shell("echo video >synced; sync synced");

        ChildProcess.Shell("cp disk.img back.img", folder.Path).EnsureSuccess();
        gone.UnplugFrom(mount.Path);
        Assert.Contains("lsblk -f", StatusOf.Text(2, mount.Path).Output, StringComparison.Ordinal);
        using var back = new TestLoopDevice(folder["back.img"]);
        ChildProcess.Shell("mkdir -p \"${2%/*}\"; ln -sfn \"$1\" \"$2\"", folder.Path, back.Path, link).EnsureSuccess();
        try
        {
            string steps = $"limefs mount {back.Path} {mount.Path}";
            Assert.All(
                [mount.Path, gone.Path, back.Path],
                target => Assert.Contains(steps, StatusOf.Text(2, target).Output, StringComparison.Ordinal));
            LimeFsProgram.Run("mount", back.Path, mount.Path).EnsureRefusal("was disconnected", steps);
            LimeFsProgram.Run("mount", gone.Path, folder.CreateFolder("other"))
                .EnsureRefusal("was disconnected", steps);
            TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", back.Path).EnsureRefusal("unmounted now", steps);
            Assert.False(mount.IsMounted);
            using var again = new TestMount(back.Path).Mount();
            Assert.Equal("video\n", File.ReadAllText(again["synced"]));
            again.Unmount();
        }
        finally
        {
            File.Delete(link);
        }
    }

    [Fact]
    public void Analyze_leads_with_the_files_that_it_cannot_read()
    {
        using var mount = TestMount.Create();
        mount.Shell("for n in {1..600}; do echo video >$n.ts; done");
        mount.Unmount();
        var ofFile = Inspect("blocks", "/400.ts", mount.Image).GetProperty("blocks").EnumerateArray()
            .Where(block => block.GetProperty("use").GetString() == "inode-block");
        Assert.NotEmpty(ofFile);
        using (var image = File.OpenHandle(mount.Image, access: FileAccess.Write))
        {
            Assert.All(
                ofFile, leaf => RandomAccess.Write(image, new byte[4096], leaf.GetProperty("physical").GetInt64()));
        }

        string report = LimeFsProgram.Run("analyze", mount.Mount().Path).EnsureSuccess().Output;

        Assert.Matches(@"^Damaged: \d+ files or folders cannot be read", report);
        Assert.DoesNotContain("Nothing to do", report, StringComparison.Ordinal);
        Assert.Contains("damaged_metadata", StatusOf.Json(2, mount.Path).Codes());
    }

    [Fact]
    public void A_mount_names_the_same_owners_as_its_image()
    {
        using var mount = TestMount.Create();
        mount.Shell("mkdir door; head -c 1M /dev/urandom >door/1.ts; fallocate -l 1M door/2.ts; touch {1..200}");
        mount.Unmount();
        string[][] maps = [["blocks"], ["blocks", "/door/1.ts"], ["blocks", "/door/2.ts"]];
        string[] places =
        [
            "40M",
            .. maps.SelectMany(map => Inspect([.. map, mount.Image]).GetProperty("blocks").EnumerateArray())
                .GroupBy(block => block.GetProperty("use").GetString(), (_, blocks) => blocks.Last())
                .Select(block => block.GetProperty("physical").GetInt64() + block.GetProperty("length").GetInt64())
                .Select(end => $"{end - 100}"),
        ];
        string[] Owners(string target) =>
            [.. places.Select(place => Inspect("owner", place, target).GetProperty("owners").GetRawText())];
        string[] expected = Owners(mount.Image);

        Assert.Contains(expected, owner => owner.Contains("/door/1.ts", StringComparison.Ordinal));
        Assert.Equal(expected, Owners(mount.Mount().Path));
        Assert.Equal(expected[^1], Inspect("owner", places[^1], mount.Image).GetProperty("owners").GetRawText());
    }

    private static JsonElement Inspect(params string[] arguments) =>
        LimeFsProgram.Run(["inspect", .. arguments, "--json"]).EnsureSuccess().Json;
}
