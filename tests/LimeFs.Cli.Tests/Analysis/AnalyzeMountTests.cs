using System.Text.Json;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Analysis;

public sealed class AnalyzeMountTests
{
    private const string Workload = """
        mkdir -p d/e
        head -c 3000001 /dev/urandom >d/stream
        sync d/stream
        for block in 700 3 401 90; do
            dd if=/dev/urandom of=d/stream bs=4K seek=$block count=2 conv=notrunc,fsync status=none
        done
        python3 -c '
        import os
        file = os.open("d/e/holes", os.O_CREAT | os.O_WRONLY)
        for extent in range(900): os.pwrite(file, os.urandom(4096), extent * 8192)'
        fallocate -l 1M reserved
        echo small | dd of=reserved bs=4K seek=9 conv=notrunc status=none
        ln reserved twin; ln -s d soft; touch empty; echo unsynced >small
        """;

    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void Mount_and_image_agree_and_the_raw_bytes_at_each_extent_are_the_files(VolumeMode mode)
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create(mode);
        mount.Shell(Workload);

        var live = Analyze(mount.Path);
        var throughImage = Analyze(mount.Image);
        var contents = Files(live).ToDictionary(PathOf, file => File.ReadAllBytes(mount.Path + PathOf(file)));
        mount.Unmount();
        var offline = Analyze(mount.Image);

        var sources = new[] { live, throughImage, offline }.Select(report => report.GetProperty("source").GetString());
        Assert.Equal(["mount", "mount", "image"], sources);
        Assert.Equal(
            ["/d/e/holes", "/d/stream", "/empty", "/reserved", "/small"], contents.Keys.Order(StringComparer.Ordinal));
        var offlineFiles = offline.GetProperty("files").GetRawText();
        Assert.All(
            [live, throughImage], report => Assert.Equal(offlineFiles, report.GetProperty("files").GetRawText()));
        static double Score(JsonElement report) =>
            report.GetProperty("summary").GetProperty("tree_layout_score").GetDouble();
        Assert.Equal(Score(offline), Score(live));
        var image = File.ReadAllBytes(mount.Image);
        Assert.All(Files(offline), file => Assert.Equal(contents[PathOf(file)], Reassemble(file, image)));
    }

    [Fact]
    public void A_folder_or_file_in_a_mount_is_measured_from_there()
    {
        using var mount = TestMount.Create();
        mount.Shell("mkdir d; echo a >d/inside; echo b >outside");

        Assert.Equal(["/inside"], Files(Analyze(mount["d"])).Select(PathOf));
        Assert.Equal(["/outside"], Files(Analyze(mount["outside"])).Select(PathOf));
        Assert.True(Analyze(mount["d"]).GetProperty("free_space").GetProperty("largest_extent").GetInt64() > 16 << 20);
    }

    [Fact]
    public void After_a_crash_the_image_shows_what_was_synced_and_the_dead_mount_says_what_to_do()
    {
        using var mount = TestMount.Create();
        mount.Shell("head -c 100000 /dev/urandom | tee \"$SCRATCH/copy\" >file; sync file");
        mount.Kill();

        var file = Assert.Single(Files(Analyze(mount.Image)));

        Assert.Equal(File.ReadAllBytes(mount.Scratch["copy"]), Reassemble(file, File.ReadAllBytes(mount.Image)));
        LimeFsProgram.Run("analyze", mount.Path).EnsureRefusal("limefs mount");
    }

    [Fact]
    public void A_mounts_trace_holds_the_bytes_that_were_written()
    {
        using var mount = new TestMount();
        mount.Format().Mount($"trace={mount.Scratch["trace.txt"]}");
        mount.Shell("head -c 8M /dev/urandom >file");
        mount.Unmount();

        var trace = LimeFsProgram.Run("trace", mount.Scratch["trace.txt"], "--json").EnsureSuccess().Json;

        Assert.InRange(trace.GetProperty("written_bytes").GetInt64(), 8 << 20, 10 << 20);
        Assert.NotEqual(0, trace.GetProperty("other_requests").GetInt64());
    }

    private static JsonElement Analyze(string target) =>
        LimeFsProgram.Run("analyze", target, "--json", "--all", "--extents").EnsureSuccess().Json;

    private static List<JsonElement> Files(JsonElement report) => [.. report.GetProperty("files").EnumerateArray()];

    private static string PathOf(JsonElement file) => file.GetProperty("path").GetString()!;

    private static byte[] Reassemble(JsonElement file, byte[] image)
    {
        var content = new byte[file.GetProperty("size").GetInt32()];
        var extents = file.GetProperty("extents").EnumerateArray();
        foreach (var extent in extents.Where(extent => !extent.TryGetProperty("unwritten", out _)))
        {
            var logical = extent.GetProperty("logical").GetInt32();
            var length = Math.Min(extent.GetProperty("length").GetInt32(), content.Length - logical);
            Array.Copy(image, extent.GetProperty("physical").GetInt32(), content, logical, length);
        }

        return content;
    }
}
