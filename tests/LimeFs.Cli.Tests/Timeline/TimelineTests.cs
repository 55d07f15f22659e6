using System.Text.Json;
using LimeFs.Cli.Timeline;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Timeline;

public sealed class TimelineTests(ShopWeek week) : IClassFixture<ShopWeek>
{
    private static readonly string Until = $"--until={ShopWeek.End:s}Z";

    [Theory]
    [InlineData(60, 30)]
    [InlineData(5, 2.5)]
    public void A_week_of_four_cameras_has_the_gaps_and_days_of_its_model(int gapSeconds, double sinceDays)
    {
        var since = ShopWeek.End.AddDays(-sinceDays);

        var report = Timeline(week.Mount.Path, Until, $"--since={since:s}Z", $"--gap={gapSeconds}s");

        var rows = RowsOf(report);
        Assert.Equal([ShopWeek.HostileName, "door", "old shop", "till", "yard"], rows.Keys);
        Assert.All(week.Clips, camera =>
        {
            var (row, clips) = (rows[camera.Key], camera.Value);
            var starts = clips.Skip(1).Select(clip => clip.Start).Append(ShopWeek.End);
            var gaps = clips.Zip(starts, (clip, next) => (Start: clip.End, End: next))
                .Where(gap => (gap.End - gap.Start).TotalSeconds >= gapSeconds && gap.End > since)
                .Select(gap => (gap.Start > since ? gap.Start : since, gap.End));
            var oldest = clips.First(clip => clip.End >= since).Start;
            Assert.Equal(gaps, PeriodsOf(row, "gaps"));
            double days = Math.Min(sinceDays, (ShopWeek.End - oldest).TotalDays);
            Assert.Equal(days, row.GetProperty("days").GetDouble(), tolerance: 0.0001);
            Assert.Equal(clips.Count(clip => clip.End >= since), row.GetProperty("files").GetInt32());
            Assert.Equal(week.Mount[camera.Key], row.GetProperty("path").GetString());
        });
        Assert.Equal(["till"], rows.Keys.Where(name => rows[name].GetProperty("stopped").GetBoolean()));
        Assert.Equal([week.Outage], PeriodsOf(report, "outages"));
        Assert.Equal(week.DamagedClip.End > since ? [week.DamagedClip] : [], PeriodsOf(rows["door"], "damaged"));
    }

    [Theory]
    [InlineData(36)]
    [InlineData(80)]
    [InlineData(132)]
    public void It_fits_a_terminal_and_names_stay_text(int columns)
    {
        string text = week.Mount.Shell($"COLUMNS={columns} TZ=UTC $LIMEFS timeline . {Until}").Output;

        Assert.All(text.Split('\n'), line => Assert.InRange(TextWrap.Cells(line), 0, columns));
        Assert.DoesNotContain('\e', text);
        Assert.Matches("█+x+█+[▒·]+█+", text);
        Assert.Matches(@"door:\s+2025-03-11\s+19:10:00\s+to\s+22:00:00,\s+2\s+h\s+50\s+min", text);
    }

    [Fact]
    public void The_page_works_in_a_real_browser()
    {
        Needs.Tool("node", "chromium");
        var hasPlaywright = Directory.Exists(Repository.PathOf("node_modules/playwright-core"));
        Needs.That(hasPlaywright, "the packages that 'npm ci' installs");
        week.Mount.Shell($"TZ=UTC $LIMEFS timeline . {Until} --html \"$SCRATCH/week.html\"");

        string script = Repository.PathOf("tests/LimeFs.Cli.Tests/Timeline/timeline-page.test.js");
        var run = ChildProcess.Run("node", "--test-reporter=tap", script, week.Mount.Scratch.Path);

        Assert.Matches(@"# pass [1-9]\d*\n# fail 0\n", run.EnsureSuccess().Output);
    }

    [Fact]
    public void The_branches_of_a_pool_are_one_timeline_on_any_filesystem()
    {
        using var mount = TestMount.Create();
        mount.Shell("""
            mkdir door "$SCRATCH"/other{,/door}
            for minute in {10..29} {40..59}; do
                clip=$( ((minute % 2)) && echo door || echo "$SCRATCH/other/door")/$minute
                truncate -s 1M "$clip.ts" "$clip.jpg"; touch -d "2025-03-14 07:$minute Z" "$clip.ts"
            done
            truncate -s 1M door/unset.ts; touch -d @5 door/unset.ts
            """);
        var half = ShopWeek.End.AddMinutes(-30);

        var report = Timeline(mount.Path, mount.Scratch["other"], mount.Path, Until);

        var door = Assert.Single(RowsOf(report).Values);
        Assert.Equal([(half.AddMinutes(-1), half.AddMinutes(9))], PeriodsOf(door, "gaps"));
        Assert.Equal((40, 1), (door.GetProperty("files").GetInt32(), report.GetProperty("misdated_files").GetInt32()));
        Assert.Equal(20, RowsOf(Timeline(mount.Path, "--match=*.jpg"))["door"].GetProperty("files").GetInt32());
    }

    [Fact]
    public void A_large_folder_is_listed_whole_and_only_to_those_who_may_search_it()
    {
        Needs.Root();
        Needs.Tool("setpriv");
        using var mount = TestMount.Create();
        mount.Shell("""
            chmod 755 "$SCRATCH"; mkdir open private
            truncate -s 1M open/{1..600}"$1" private/1.ts; chmod 744 private
            """, new string('x', 252));

        var report = mount.Shell("setpriv --reuid=65534 --regid=65534 --clear-groups $LIMEFS timeline --json .").Json;

        Assert.Equal([600, 0], RowsOf(report).Values.Select(row => row.GetProperty("files").GetInt32()));
        Assert.Equal(1, report.GetProperty("skipped").GetInt32());
    }

    [Fact]
    public void Clips_in_any_order_are_folded_within_a_bound()
    {
        const int Bound = 500;
        long start = ShopWeek.End.ToUnixTimeMilliseconds();
        long EndOf(int clip) => start + (clip * 10_000L);
        var cameras = new Cameras(new(EndOf(9999), null, EndOf(9999), TimeSpan.FromSeconds(5), []), Bound);
        int[] clips = [.. Enumerable.Range(1, 5000).Where(clip => clip % 1000 != 500)];
        new Random(1).Shuffle(clips);

        foreach (int clip in clips)
        {
            var camera = cameras.Find("door", []);
            cameras.Add(camera, new FileTimes([], ListedKind.File, 0, 1 << 20, EndOf(clip - 1), EndOf(clip)));
            Assert.InRange(camera.Coverage.PendingCount, 0, Bound);
        }

        var ends = Assert.Single(cameras.Finish()).Coverage.Periods.Select(period => period.End);
        Assert.Equal([EndOf(499), EndOf(1499), EndOf(2499), EndOf(3499), EndOf(4499), EndOf(5000)], ends);
    }

    [Fact]
    public void Copied_motion_clips_get_their_lengths_from_their_sizes()
    {
        long start = ShopWeek.End.ToUnixTimeMilliseconds();
        Period[] clips = [new(0, 20), new(20, 50), new(700, 710), new(5000, 5045), new(5400, 5425)];
        var coverage = new Coverage(TimeSpan.FromSeconds(1), new(0, long.MaxValue));
        Array.ForEach(clips, clip =>
            coverage.Add(new Clip(Born: 0, start + (clip.End * 1000), (clip.End - clip.Start) * 500_000)));

        coverage.Fold();

        var seconds = coverage.Periods.Select(one => new Period((one.Start - start) / 1000, (one.End - start) / 1000));
        Assert.Equal([new(0, 50), .. clips[2..]], seconds);
    }

    [Theory]
    [InlineData("1/2025-03-14/4711", "1")]
    [InlineData("News/2025-03-14.20.15.1-0.rec", "News")]
    [InlineData("cameras/10.10.20.21/20250314", "cameras/10.10.20.21")]
    [InlineData("2001", "2001")]
    [InlineData("2025/03/14", "")]
    public void A_camera_is_a_path_without_its_dates(string path, string camera) =>
        Assert.Equal(camera, CameraName.Of([.. path.Split('/').Select(CameraName.BytesOf)], lastYear: 2026));

    [Fact]
    public void Bad_input_is_refused_with_its_cause()
    {
        using var folder = new TempFolder();
        string file = folder.CreateSparseFile("file", 1);

        LimeFsProgram.Run("timeline", file).EnsureRefusal("is not a folder");
        LimeFsProgram.Run("timeline", folder["missing"]).EnsureRefusal("missing", "No such file");
        LimeFsProgram.Run("timeline", folder.Path, "--since", "tomorrow").EnsureRefusal("not before");
        LimeFsProgram.Run("timeline", folder.Path, "--until", "soon").EnsureRefusal("--until", "not a time");
        LimeFsProgram.Run("timeline", folder.Path, "--match", "a/*").EnsureRefusal("slash");
        LimeFsProgram.Run("timeline", folder.Path, "--html", file).EnsureRefusal("overwrite");
    }

    private static JsonElement Timeline(params string[] arguments) =>
        LimeFsProgram.Run(["timeline", "--json", .. arguments]).EnsureSuccess().Json;

    private static Dictionary<string, JsonElement> RowsOf(JsonElement report) =>
        report.GetProperty("folders").EnumerateArray().ToDictionary(row => row.GetProperty("name").GetString()!);

    private static IEnumerable<(DateTimeOffset, DateTimeOffset)> PeriodsOf(JsonElement owner, string key) =>
        owner.GetProperty(key).EnumerateArray().Select(period =>
            (period.GetProperty("start").GetDateTimeOffset(), period.GetProperty("end").GetDateTimeOffset()));
}
