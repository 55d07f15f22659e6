using System.Text.Json;
using LimeFs.Testing.Mounts;

namespace LimeFs.Cli.Tests.Status;

/// <summary>Volumes that are sound, and yet do not keep the footage that their owner expects.</summary>
public sealed class VerdictTests
{
    private static readonly string[] AllCameras = ["--recording", "cameras/*", "--within", "1h"];

    [Fact]
    public void A_camera_that_writes_only_sidecars_or_stubs_is_not_recording()
    {
        const string Rewrite = "printf %5000s event >cameras/notes/events.json";
        using var mount = TestMount.Create();
        mount.Shell($"""
            mkdir -p cameras/live cameras/notes cameras/stubs cameras/.trash; touch cameras/readme
            printf %5000s video >cameras/live/1.ts; printf %48s ftyp >cameras/stubs/1.mp4
            {Rewrite}; printf %5000s picture >upload; mv upload cameras/notes/latest.JPG
            """);
        (string, bool)[] expected = [("cameras/live", true), ("cameras/notes", false), ("cameras/stubs", false)];

        Assert.Equal(expected, RecordingOf(StatusOf.Json(2, [mount.Path, .. AllCameras])));
        StatusOf.Text(0, [mount.Path, "--any-file", .. AllCameras]);
        mount.Remount();
        mount.Shell($"{Rewrite}; ls -lR >/dev/null");
        Assert.Equal(expected, RecordingOf(StatusOf.Json(2, [mount.Path, .. AllCameras])));
        mount.Unmount();
        Assert.Equal(expected, RecordingOf(StatusOf.Json(2, [mount.Image, .. AllCameras])));
        StatusOf.Text(0, [mount.Image, "--any-file", .. AllCameras]);
        StatusOf.Text(2, mount.Image, "--recording", "camera/*", "--within", "1h");
    }

    [Fact]
    public void Of_several_volumes_the_worst_gives_the_verdict_and_a_camera_may_record_on_any()
    {
        using var first = TestMount.Create();
        using var second = TestMount.Create();
        first.Shell("mkdir -p cameras/{door,yard}; printf %5000s video >cameras/door/1.ts");
        string[] both = [second.Path, first.Path, .. AllCameras];

        var failing = StatusOf.Text(2, both);
        second.Shell("mkdir -p cameras/{door,yard}; printf %5000s video >cameras/yard/1.ts");

        Assert.StartsWith($"FAILING: {first.Path}: Nothing is recorded in cameras/yard.", failing.Output);
        var volumes = StatusOf.Json(0, both).GetProperty("volumes").EnumerateArray();
        Assert.Equal([("cameras/yard", true), ("cameras/door", true)], volumes.SelectMany(RecordingOf));
        string metrics = StatusOf.Text(3, "--prometheus", first.Path, first.Scratch.Path).Output;
        Assert.Matches(@"# TYPE limefs_status gauge\nlimefs_status\S+ 0\nlimefs_status\S+ 3\n", metrics);
    }

    [Fact]
    public void A_short_history_and_a_rule_on_a_read_only_mount_are_warnings()
    {
        using var mount = TestMount.Create();
        Assert.Equal(["history_unknown"], StatusOf.Json(1, mount.Path, "--history", "7d").Codes());
        mount.Shell("$LIMEFS retain . --max-age 10d; $LIMEFS retain .");

        StatusOf.Text(0, mount.Path, "--history", "7d");
        Assert.Equal(["short_history"], StatusOf.Json(1, mount.Path, "--history", "14", "days").Codes());
        mount.Remount("ro");
        Assert.Equal(["read_only"], StatusOf.Json(1, mount.Path).Codes());
    }

    [Fact]
    public void Files_that_no_pattern_fits_crowd_out_the_footage_unless_that_is_meant()
    {
        using var mount = TestMount.Create();
        mount.Shell("""
            $LIMEFS retain . --keep-free 5% --match '*.ts'
            head -c $(($(df --output=size -B1 . | tail -1) * 85 / 100)) /dev/zero >export.zip
            for clip in {1..40}; do head -c 1M /dev/zero >$clip.ts; sync $clip.ts; done
            """);

        Assert.Equal(["rule_crowded"], StatusOf.Json(1, mount.Path).Codes());
        StatusOf.Text(0, mount.Path, "--history", "1ms");
    }

    private static IEnumerable<(string, bool)> RecordingOf(JsonElement report) =>
        report.GetProperty("recording").EnumerateArray()
            .Select(folder => (folder.GetProperty("folder").GetString()!, folder.GetProperty("ok").GetBoolean()));
}
