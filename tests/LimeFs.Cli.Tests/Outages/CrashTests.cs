using System.Text.Json;
using LimeFs.Cli.Tests.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Outages;

/// <summary>A daemon dies under its supervisor.</summary>
public sealed class CrashTests
{
    private static readonly byte[] Clip = Bytes(seed: 1, 100_000);

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Only_a_handle_that_has_lost_bytes_notices(VolumeMode mode)
    {
        using var mount = SupervisedMount.Create(mode: mode);
        using (var synced = OpenForWriting(mount["synced"]))
        using (var unsynced = OpenForWriting(mount["unsynced"]))
        using (var player = File.OpenHandle(mount["unsynced"], share: FileShare.ReadWrite))
        {
            RandomAccess.Write(synced, Clip, 0);
            RandomAccess.Write(unsynced, Clip, 0);
            RandomAccess.FlushToDisk(unsynced);
            RandomAccess.Write(unsynced, Clip, Clip.Length);
            RandomAccess.Write(unsynced, "overwritten"u8, 0);

            mount.Crash();

            RandomAccess.Write(synced, Clip, Clip.Length);
            Assert.Equal(0, LibC.fsync((int)synced.DangerousGetHandle()));
            Assert.Throws<IOException>(() => RandomAccess.Write(unsynced, Clip, 2 * Clip.Length));
            Assert.Throws<IOException>(() => RandomAccess.SetLength(unsynced, 3 * Clip.Length));
            Assert.Equal(-1, LibC.fsync((int)unsynced.DangerousGetHandle()));
            byte[] played = new byte[2 * Clip.Length];
            Assert.Equal(Clip, played[..RandomAccess.Read(player, played, 0)]);
            mount.Shell("echo more >>unsynced");
        }

        var outage = Assert.Single(SupervisedMount.Outages(mount.Path));
        Assert.Equal(Clip.Length + "overwritten".Length, outage.GetProperty("lost_bytes").GetInt64());
        Assert.Equal(["crash"], StatusOf.Json(1, mount.Path).Codes());
        mount.Remount();
        Assert.Equal([.. Clip, .. Clip], File.ReadAllBytes(mount["synced"]));
        Assert.Equal([.. Clip, .. "more\n"u8], File.ReadAllBytes(mount["unsynced"]));
        Assert.Equal(["crash"], SupervisedMount.OutageKinds(mount.Path));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void The_kernel_forgets_each_name_size_and_mode_that_was_lost()
    {
        const string List = "find . -mindepth 1 -printf '%p %y %m %n %s %i\\n' | sort";
        const string Probe = "for n in gone moved made/moved made made/f link hard; do [[ ! -e $n ]] || echo $n; done";
        using var mount = SupervisedMount.Create();
        mount.Shell("for name in gone moved grown cut mode; do echo $name >$name; done; sync .");
        var (listed, found) = (mount.Shell(List).Output, mount.Shell(Probe).Output);
        mount.Shell("""
            rm gone; mkdir made; mv moved made; touch made/f; ln -s cut link; ln cut hard
            echo more >>grown; : >cut; chmod 600 mode
            """);
        long lastLost = long.Parse(mount.Shell("stat -c %i link").Output, null);
        Assert.NotEqual(listed, mount.Shell(List).Output);
        Assert.NotEqual(found, mount.Shell(Probe).Output);

        mount.Crash();

        Assert.Equal(found, mount.Shell(Probe).Output);
        Assert.Equal(listed, mount.Shell(List).Output);
        Assert.Equal("cut\ngrown\n", mount.Shell("cat cut grown").Output);
        Assert.True(long.Parse(mount.Shell("touch next; stat -c %i next").Output, null) > lastLost);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_rename_is_made_again_unless_a_torn_file_would_replace_a_whole_one()
    {
        using var mount = SupervisedMount.Create();
        mount.Shell("for name in current settings draft old new; do echo $name >$name; done; sync .");
        mount.Shell("echo tail >>current; mv current 1.ts; echo more >>draft; mv draft settings; mv new old");

        mount.Crash();

        Assert.Equal("1.ts:current\ndraft:draft\nold:new\nsettings:settings\n", mount.Shell("grep . *").Output);
    }

    [Fact]
    public void A_folder_that_was_removed_while_in_use_works_when_it_is_back()
    {
        using var mount = SupervisedMount.Create();
        mount.Shell("mkdir day; echo video >day/f; sync .");
        using var held = MountClient.TryOpen(mount["day"]);
        mount.Shell("rm -r day");

        mount.Crash();
        mount.Crash();

        Assert.Equal("video\n", mount.Shell("touch day/next; cat day/f").Output);
    }

    // The daemon is stopped first, so that the kernel has decided by what the crash then takes back.
    [Theory]
    [InlineData("truncate -s 5 f", "printf more >>f || true", "^twenty bytes of film(more)?$")]
    [InlineData("rm f; ! test -e f", "printf more >>f", "^twenty bytes of filmmore$")]
    public void A_call_that_was_under_way_goes_by_what_the_volume_has(string lost, string call, string content)
    {
        using var mount = SupervisedMount.Create();
        mount.Shell($"printf 'twenty bytes of film' >f; sync f; {lost}; stat . *f* || true");
        int daemon = mount.DaemonId();
        _ = LibC.kill(daemon, LibC.SIGSTOP);
        static bool IsStopped(string thread) => File.ReadLines($"{thread}/status").Contains("State:\tT (stopped)");
        WaitUntil(() => Directory.EnumerateDirectories($"/proc/{daemon}/task").All(IsStopped), "it had stopped");
        using var caller = ChildProcess.Start("sh", "-c", $"cd {mount.Path}; {call}");
        WaitUntil(() => File.ReadAllText($"/proc/{caller.Id}/wchan") == "request_wait_answer", "it was under way");

        _ = LibC.kill(daemon, LibC.SIGKILL);

        caller.Wait().EnsureSuccess();
        mount.Remount();
        Assert.Matches(content, File.ReadAllText(mount["f"]));
    }

    [Theory]
    [InlineData("cat older.img >volume.img", "not as the last daemon has left it")]
    [InlineData("$LIMEFS mkfs --size 64M --sparse other.img; mv other.img volume.img", "holds another volume")]
    public void The_next_daemon_takes_no_other_disk(string swap, string reason)
    {
        using var mount = SupervisedMount.Create();
        mount.Shell("echo A >f; sync f; cp $SCRATCH/{volume,older}.img; echo B >>f; sync f");
        int daemon = mount.DaemonId();
        ChildProcess.Shell(swap, mount.Scratch.Path).EnsureSuccess();

        _ = LibC.kill(daemon, LibC.SIGKILL);

        var end = mount.Daemon.Wait().EnsureExitCode(1);
        Assert.Matches($"{reason}.* in a row, so no other is started", end.Error);
        Assert.Equal(["daemon_dead"], StatusOf.Json(2, mount.Path).Codes());
    }

    [Fact]
    public void Before_Linux_6_9_a_call_that_the_daemon_had_read_fails_and_the_mount_goes_on()
    {
        using var disk = TestMount.Create(size: "128M");
        using var mount = new TestMount(disk["inner.img"]).Format(size: "32M");
        using var supervisor = ChildProcess.Start(
            "env", "LIMEFS_NO_RESEND=1", LimeFsProgram.Path, "mount", "--foreground", mount.Image, mount.Path);
        WaitUntil(() => mount.IsMounted, "it was mounted");
        mount.Shell("echo synced >f; sync f; echo lost >>f");
        int daemon = mount.DaemonId();
        disk.Daemon.Signal("STOP");
        using var sync = ChildProcess.Start("sync", mount["f"]);
        try
        {
            JsonElement Disk() => LimeFsProgram.Run("status", "--json", mount.Path).Json.GetProperty("disk");
            WaitUntil(() => Disk().GetProperty("longest_wait_seconds").GetDouble() > 0, "the commit was under way");
            _ = LibC.kill(daemon, LibC.SIGKILL);
        }
        finally
        {
            disk.Daemon.Signal("CONT");
        }

        Assert.Contains("connection abort", sync.Wait().EnsureExitCode(1).Error, StringComparison.Ordinal);
        Assert.StartsWith("synced\n", mount.Shell("echo next >g; sync g; cat f").Output, StringComparison.Ordinal);
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureSuccess();
        supervisor.Wait().EnsureSuccess();
    }

    [Fact]
    public void A_mount_that_hides_its_own_image_ends_with_its_daemon()
    {
        using var place = new TestMount();
        LimeFsProgram.Run("mkfs", "--size", "64M", "--sparse", place["inside.img"]).EnsureSuccess();
        using var supervisor = LimeFsProgram.Start("mount", "--foreground", place["inside.img"], place.Path);
        WaitUntil(() => place.IsMounted, "it was mounted");
        LimeFsProgram.Run("restart", place.Path).EnsureRefusal("hides");

        _ = LibC.kill(place.DaemonId(), LibC.SIGKILL);

        Assert.Contains("hides", supervisor.Wait().EnsureExitCode(1).Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Open_files_stay_safe_from_rules_and_deleted_ones_readable()
    {
        using var mount = SupervisedMount.Create();
        File.WriteAllBytes(mount["deleted"], Clip);
        mount.Shell("mkdir cam; head -c 2M /dev/urandom >cam/played.ts");
        using (var deleted = File.OpenHandle(mount["deleted"], share: FileShare.Delete))
        using (File.OpenHandle(mount["cam/played.ts"]))
        {
            mount.Shell("rm deleted; $LIMEFS retain --yes --max-size 1M cam; sync .");
            using var neverCommitted = OpenForWriting(mount["never"]);

            mount.Crash();

            byte[] read = new byte[Clip.Length];
            Assert.Equal(0, LibC.posix_fadvise((int)deleted.DangerousGetHandle(), 0, 0, LibC.POSIX_FADV_DONTNEED));
            Assert.Equal(Clip, read[..RandomAccess.Read(deleted, read, 0)]);
            Assert.Throws<IOException>(() => RandomAccess.Write(neverCommitted, Clip, 0));
            mount.Shell("echo video >cam/next.ts");
            WaitUntil(() => !File.Exists(mount["cam/next.ts"]), "the rule had run");
            Assert.True(File.Exists(mount["cam/played.ts"]));
        }

        WaitUntil(() => !File.Exists(mount["cam/played.ts"]), "the closed file was deleted");
        mount.UnmountAndCheck();
    }

    [Fact]
    public void What_a_remount_has_set_is_kept()
    {
        Needs.Root();
        using var mount = SupervisedMount.Create();
        LimeFsProgram.Run("mount", "-o", "remount,ro,commit=7", mount.Image, mount.Path).EnsureSuccess();

        mount.Crash();

        var options = StatusOf.Json(1, mount.Path).GetProperty("daemon").GetProperty("options").EnumerateArray();
        Assert.Equal(["ro", "commit=7"], options.Take(2).Select(option => option.GetString()));
        LimeFsProgram.Run("fsck", "-n", mount.Image).EnsureSuccess();
    }

    [Fact]
    public void Under_writeback_cache_only_a_crash_that_costs_bytes_ends_the_mount()
    {
        using var mount = SupervisedMount.Create("writeback_cache");
        mount.Shell("echo synced >f; sync f");
        mount.Crash();
        mount.Shell("echo lost >>f");

        _ = LibC.kill(mount.DaemonId(), LibC.SIGKILL);

        Assert.Contains("writeback_cache", mount.Daemon.Wait().EnsureExitCode(1).Error, StringComparison.Ordinal);
        Assert.Equal("synced\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void In_the_background_a_daemon_outlives_its_supervisor_and_says_so()
    {
        using var mount = new TestMount().Format();
        LimeFsProgram.Run("mount", mount.Image, mount.Path).EnsureSuccess();
        try
        {
            var info = LimeFsProgram.Run("info", "--json", mount.Path).Json;
            int supervisor = info.GetProperty("supervisor_pid").GetInt32();
            mount.Crash();
            Assert.Equal(0, LibC.kill(supervisor, LibC.SIGKILL));

            WaitUntil(
                () => LimeFsProgram.Run("status", "--json", mount.Path).Json.Codes().Contains("supervisor_dead"),
                "status warned");
            mount.Shell("echo video >f; sync f");
            LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("supervisor has died");
        }
        finally
        {
            TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureSuccess();
        }
    }

    [Fact]
    public void A_signal_to_both_processes_is_one_request_to_stop()
    {
        using var mount = SupervisedMount.Create();
        mount.Crash();
        mount.Shell("head -c 20M /dev/zero >f");

        _ = LibC.kill(mount.DaemonId(), LibC.SIGTERM);
        mount.Daemon.Signal("TERM");

        mount.Daemon.Wait().EnsureSuccess();
        Assert.False(mount.IsMounted);
        Assert.Equal(20 << 20, new FileInfo(mount.Mount()["f"]).Length);
    }

    [Fact]
    public void A_power_cut_is_remembered_until_it_is_cleared_and_an_offline_command_is_none()
    {
        using var mount = TestMount.Create();
        mount.Shell("echo video >f; sync f; echo more >>f; sync f");
        mount.Kill();

        mount.Mount().Remount();

        Assert.Equal(["unclean_mount"], StatusOf.Json(1, mount.Path).Codes());
        Assert.Contains(
            "kind=\"unclean_mount\"} 1", StatusOf.Text(1, "--prometheus", mount.Path).Output, StringComparison.Ordinal);
        StatusOf.Text(0, "--clear", mount.Path);
        mount.Shell("for n in {1..40}; do head -c 64K /dev/urandom >>$((n % 2)); sync .; done");
        mount.Unmount();
        const string Offline = "$LIMEFS clean --strategy compact $1; $LIMEFS scrub $1; $LIMEFS label $1 video";
        ChildProcess.Shell(Offline, "/", mount.Image).EnsureSuccess();
        StatusOf.Text(0, mount.Mount().Path);
    }
}
