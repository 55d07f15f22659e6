using System.Collections.Immutable;
using System.Text;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Status;

public sealed class StatusTests
{
    [Fact]
    public void A_mount_shows_its_streams_without_a_request_to_its_disk()
    {
        using var mount = TestMount.Create(options: "commit=1000");
        Directory.CreateDirectory(mount["door"]);
        using var file = OpenForWriting(mount["door/a\nb.ts"]);
        RandomAccess.Write(file, new byte[2 << 20], 0);
        RandomAccess.FlushToDisk(file);
        using var daemon = mount.Connect();
        var before = daemon.GetCounters();

        string text = StatusOf.Text(0, mount.Path, "--recording", "door", "--within", "1h").Output;
        var report = StatusOf.Json(0, mount.Image);

        Assert.StartsWith("OK: ", text, StringComparison.Ordinal);
        Assert.Contains(@"door/a\x0ab.ts", text, StringComparison.Ordinal);
        var stream = Assert.Single(report.GetProperty("streams").EnumerateArray());
        var writtenBytes = stream.GetProperty("written_bytes").GetInt32();
        Assert.Equal(
            (mount["door/a\nb.ts"], Environment.ProcessId, 2 << 20),
            (stream.GetProperty("path").GetString(), stream.GetProperty("pid").GetInt32(), writtenBytes));
        Assert.InRange(report.GetProperty("disk").GetProperty("written_bytes").GetInt64(), 2 << 20, 5 << 20);
        var after = daemon.GetCounters();
        Assert.Equal(
            (before.DeviceReads, before.DeviceWrites, before.DeviceFlushes),
            (after.DeviceReads, after.DeviceWrites, after.DeviceFlushes));
    }

    [Fact]
    public void A_rotten_journal_is_told_of_before_the_repair_and_its_file_is_named_after_it()
    {
        using var mount = TestMount.Create(options: "seeks=yes,commit=1000");
        mount.Shell("for round in {1..4}; do printf '%5000s' $round >> clip.ts; sync clip.ts; done");
        mount.Kill();
        LimeFsProgram.Run("umount", mount.Path).EnsureSuccess();
        using (var device = FileBlockDevice.Open(mount.Image, DeviceAccess.Write))
        {
            long address = new VolumeReader(device).Journal.Records[^2].Place.Start;
            device.Write(Blocks.ToBytes(address), new byte[Blocks.Size]);
        }

        Assert.Equal(["lost_commits"], StatusOf.Json(2, mount.Image).Codes());
        mount.Mount();
        Assert.Throws<IOException>(() => File.ReadAllBytes(mount["clip.ts"]));
        Assert.Contains("/clip.ts", StatusOf.Text(2, mount.Path).Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Recording_is_seen_in_dated_folders_after_a_move_after_a_remount_and_on_the_image()
    {
        using var mount = TestMount.Create();
        mount.Shell("""
            mkdir -p door/2026/01 yard/old tmp moved empty
            for n in {1..300}; do printf %5000s video >door/2026/01/$n.ts; done
            printf %5000s video >tmp/1.ts; mv tmp/1.ts moved; touch empty/1.ts
            printf %5000s video >yard/old/1.ts; touch -d '3 hours ago' yard/old/1.ts door/2026/01/{2..300}.ts
            """);
        bool[] AreRecording(string target, params string[] folders)
        {
            var options = folders.SelectMany(folder => new[] { "--recording", folder });
            var answers = StatusOf.Json(2, [target, "--within", "1h", .. options]).GetProperty("recording");
            return [.. answers.EnumerateArray().Select(folder => folder.GetProperty("ok").GetBoolean())];
        }

        Assert.Equal([true, true, false, false], AreRecording(mount.Path, "door", mount["moved"], "empty", "missing"));
        Assert.Equal(["not_recording"], StatusOf.Json(2, mount.Path, "--recording", "door", "--within", "1ms").Codes());
        mount.Remount();
        mount.Shell("ls -lR >/dev/null");
        Assert.Equal([true, true, false, false], AreRecording(mount.Path, "door", "moved", "yard", "empty"));
        mount.Unmount();
        Assert.Equal([true, true, false, false], AreRecording(mount.Image, "/door", "moved", "yard", "moved/1.ts"));
        var ofYard = StatusOf.Text(2, mount.Image, "--recording", "yard", "--within", "1h");
        Assert.StartsWith("FAILING: Nothing was recorded in yard for 3 h.", ofYard.Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Damaged_files_are_named_to_root_alone_until_they_are_cleared()
    {
        const int Files = 300;
        Needs.Root();
        Needs.Tool("setpriv");
        using var mount = TestMount.Create();
        mount.Shell(
            $"for n in {{1..{Files}}}; do echo video >secret-$n-{new string('x', 60)}; done; chmod 755 \"$SCRATCH\"");
        var files = mount.Shell("stat -c '%i /%n' *").Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => line.Split(' '))
            .Select(fields => new DamagedFile(
                long.Parse(fields[0], null), Encoding.UTF8.GetBytes(fields[1]), [new ByteRange(0, 6)]));
        mount.Unmount();
        var byInode = files.ToImmutableSortedDictionary(file => file.Inode, file => file);
        StatusOf.Store(mount.Image, new HealthRecord { ChecksumErrors = Files, Files = byInode });
        string listed = StatusOf.Json(2, mount.Image).GetProperty("damaged_files").GetRawText();
        var info = LimeFsProgram.Run("info", mount.Image).EnsureSuccess();
        Assert.StartsWith("FAILING:", info.Output, StringComparison.Ordinal);
        var analysis = LimeFsProgram.Run("analyze", mount.Image).EnsureSuccess();
        Assert.StartsWith("Damaged: 300 files", analysis.Output, StringComparison.Ordinal);
        mount.Mount();
        string[] nobody = ["--reuid=65534", "--regid=65534", "--clear-groups"];
        ProcessResult AsNobody(params string[] arguments) =>
            ChildProcess.Run("setpriv", [.. nobody, LimeFsProgram.Path, "status", mount.Path, .. arguments]);

        var report = StatusOf.Json(2, mount.Path);
        var toOthers = AsNobody("--json").EnsureExitCode(2);

        Assert.Equal(Files, report.GetProperty("damaged_files").GetArrayLength());
        Assert.Equal(listed, report.GetProperty("damaged_files").GetRawText());
        Assert.InRange(StatusOf.Text(2, mount.Path).Output.Count('\n'), 10, 24);
        Assert.Equal(Files, toOthers.Json.GetProperty("damaged_file_count").GetInt32());
        Assert.DoesNotContain("secret", toOthers.Output, StringComparison.Ordinal);
        Assert.Contains("Only root", AsNobody("--clear").EnsureExitCode(3).Output, StringComparison.Ordinal);
        StatusOf.Text(0, mount.Path, "--clear");
        mount.Unmount();
        StatusOf.Text(0, mount.Image);
    }

    [Fact]
    public void Errors_that_cost_nothing_and_an_old_scrub_are_warnings()
    {
        using var place = new TestMount().Format();
        long longAgo = Timestamps.From(DateTimeOffset.UtcNow.AddDays(-100));
        var oldScrub = new ScrubTally(longAgo) { EndedNanoseconds = longAgo };
        StatusOf.Store(place.Image, new HealthRecord { ReadErrors = 2, MendedCopies = 2, LastScrub = oldScrub });

        Assert.Equal(["errors", "scrub_overdue"], StatusOf.Json(1, place.Image).Codes());
        var metrics = StatusOf.Text(1, "--prometheus", place.Image).Output;
        var readErrors = $$"""limefs_errors_total{target="{{place.Image}}",kind="read"} 2{{'\n'}}""";
        Assert.Contains(readErrors, metrics, StringComparison.Ordinal);
        StatusOf.Text(1, "--clear", place.Image);
        Assert.Equal(["scrub_overdue"], StatusOf.Json(1, place.Image).Codes());
    }

    [Fact]
    public void A_full_volume_is_failing()
    {
        using var mount = TestMount.Create(size: "16M");
        mount.Shell("! cat /dev/zero >all");

        Assert.Equal(["full"], StatusOf.Json(2, mount.Path).Codes());
    }

    [Fact]
    public void Format_1_is_said_to_keep_no_record()
    {
        using var folder = new TempFolder();
        var golden = Repository.PathOf("tests/golden/1/extent-clean.img.gz");
        ChildProcess.Shell("zcat \"$1\" >old.img", folder.Path, golden).EnsureSuccess();

        Assert.Contains("Run: limefs upgrade ", StatusOf.Text(0, folder["old.img"]).Output, StringComparison.Ordinal);
    }

    [Fact]
    public void What_cannot_be_found_out_is_unknown_in_every_form()
    {
        using var folder = new TempFolder();

        Assert.Equal(["not_mounted"], StatusOf.Json(3, folder.Path).Codes());
        var metrics = StatusOf.Text(3, "--prometheus", folder["a\"b\\c\nd"]).Output;
        var unknown = $$"""limefs_status{target="{{folder.Path}}/a\"b\\c\nd"} 3""";
        Assert.Contains(unknown, metrics, StringComparison.Ordinal);
        StatusOf.Text(3, folder.Path, "--recording", "door").EnsureRefusal("--within");
    }
}
