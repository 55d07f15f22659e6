using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Analysis;

public sealed partial class AnalyzeFiemapTests
{
    private const string Analyze = "\"$LIMEFS\" analyze . --json --all --extents";

    [Theory]
    [InlineData("mkfs.ext4 -q -b 4096", "ext4")]
    [InlineData("mkfs.ext4 -q -b 1024", "ext4")]
    [InlineData("mkfs.xfs -q", "xfs")]
    public void Extents_agree_with_filefrag(string mkfs, string filesystem)
    {
        Needs.Tool("filefrag", "python3");
        using var mount = new KernelMount(mkfs);
        mount.Shell("""
            python3 -c '
            import os
            file = os.open("many", os.O_CREAT | os.O_WRONLY)
            for extent in range(700):
                os.pwrite(file, b"x" * 4096, (extent * 389 % 700) * 65536)
                if extent % 50 == 0: os.fsync(file)'
            fallocate -l 3M reserved
            dd if=/dev/urandom of=reserved bs=4K seek=100 count=3 conv=notrunc status=none
            head -c 1000001 /dev/urandom >delayed
            touch empty
            """);

        var report = mount.Shell(Analyze).Json;

        Assert.Equal(filesystem, report.GetProperty("volume").GetProperty("filesystem").GetString());
        Assert.Equal(4, Files(report).Count);
        var extentCount = Files(report)["/many"].GetProperty("extents").GetArrayLength();
        Assert.True(extentCount > 512, "The file must need several FIEMAP calls.");
        Assert.All(Files(report), file =>
        {
            var expected = ParseFilefrag(mount.Shell($"filefrag -v -b512 .{file.Key}").Output);
            var actual = file.Value.GetProperty("extents").EnumerateArray().Select(extent => (
                extent.GetProperty("logical").GetInt64(), extent.GetProperty("physical").GetInt64(),
                extent.GetProperty("length").GetInt64(), Has(extent, "unwritten")));
            Assert.Equal(expected, actual);
            var fragmentStarts = expected.Where((extent, index) =>
                index == 0 || extent.Physical != expected[index - 1].Physical + expected[index - 1].Length);
            Assert.Equal(
                fragmentStarts.Count(),
                file.Value.GetProperty("fragments").GetInt32());
        });
    }

    [Fact]
    public void Btrfs_shows_inline_shared_and_compressed_extents_at_virtual_addresses()
    {
        using var mount = new KernelMount("mkfs.btrfs -q", ",compress=zlib");
        mount.Shell("""
            echo hello >inline
            head -c 256K /dev/urandom >plain
            cp --reflink=always plain clone
            head -c 512K /dev/zero | tr '\0' x >packed
            btrfs subvolume create sub
            touch sub/inside
            sync -f .
            """);

        var report = mount.Shell(Analyze).Json;
        var files = Files(report);

        Assert.True(report.GetProperty("volume").GetProperty("virtual_addresses").GetBoolean());
        Assert.True(Has(files["/inline"].GetProperty("extents")[0], "inline"));
        Assert.Equal(0, files["/inline"].GetProperty("fragments").GetInt32());
        Assert.True(Has(files["/clone"].GetProperty("extents")[0], "shared"));
        var packed = files["/packed"].GetProperty("extents").EnumerateArray();
        Assert.Equal(4, packed.Count(extent => Has(extent, "compressed")));
        Assert.Equal(1, files["/packed"].GetProperty("fragments").GetInt32());
        Assert.Contains("/sub/inside", files);
    }

    [Fact]
    public void The_walk_stays_on_one_mount_and_a_user_skips_what_is_closed()
    {
        Needs.Tool("setpriv");
        using var mount = new KernelMount("mkfs.ext4 -q");
        mount.Shell("""
            rmdir lost+found; mkdir own other bound closed
            echo a >own/file; echo b >secret; touch closed/file; chmod 700 secret closed
            mount -t tmpfs none other; touch other/file
            mount --bind own bound
            """);

        var report = mount.Shell(Analyze).Json;

        // Root without its capabilities is refused like any user, and can still reach the executable.
        var limited = mount.Shell($"chown 1 secret closed; setpriv --bounding-set=-all --inh-caps=-all {Analyze}").Json;

        Assert.Equal(["/closed/file", "/own/file", "/secret"], Files(report).Keys.Order(StringComparer.Ordinal));
        Assert.Equal(["/own/file"], Files(limited).Keys);
        Assert.Equal(2, limited.GetProperty("summary").GetProperty("skipped").GetInt32());
        Assert.Equal(["/file"], Files(mount.Shell("\"$LIMEFS\" analyze own/file --json").Json).Keys);
        var onTmpfs = mount.Shell("! \"$LIMEFS\" analyze other");
        Assert.Contains("is on tmpfs, which has no FIEMAP", onTmpfs.Error, StringComparison.Ordinal);
        var onDevice = mount.Shell("! \"$LIMEFS\" analyze \"$(findmnt -no SOURCE .)\"");
        Assert.Contains("mount it and name the folder", onDevice.Error, StringComparison.Ordinal);
    }

    private static bool Has(JsonElement extent, string trait) =>
        extent.TryGetProperty(trait, out var value) && value.GetBoolean();

    private static Dictionary<string, JsonElement> Files(JsonElement report) =>
        report.GetProperty("files").EnumerateArray().ToDictionary(file => file.GetProperty("path").GetString()!);

    private static List<(long Logical, long Physical, long Length, bool Unwritten)> ParseFilefrag(string output)
    {
        List<(long Logical, long Physical, long Length, bool Unwritten)> merged = [];
        foreach (Match row in FilefragRow().Matches(output))
        {
            long Bytes(int group) => 512 * long.Parse(row.Groups[group].Value, CultureInfo.InvariantCulture);
            var unwritten = row.Value.Contains("unwritten", StringComparison.Ordinal);
            if (merged is [.., var last]
                && (last.Logical + last.Length, last.Physical + last.Length) == (Bytes(1), Bytes(2))
                && last.Unwritten == unwritten)
            {
                merged[^1] = last with { Length = last.Length + Bytes(3) };
            }
            else
            {
                merged.Add((Bytes(1), Bytes(2), Bytes(3), unwritten));
            }
        }

        return merged;
    }

    [GeneratedRegex(@"^ *\d+: *(\d+)\.\. *\d+: *(\d+)\.\. *\d+: *(\d+):.*$", RegexOptions.Multiline)]
    private static partial Regex FilefragRow();
}
