using System.Text.RegularExpressions;
using LimeFs.Cli.Tests.Commands;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Checking;

/// <summary>The rescue commands, given what ddrescue makes of a partitioned disk.</summary>
public sealed partial class WholeDiskTests : IDisposable
{
    private const string Tools = """
        table() { printf '%s\n' "${@:2}" | sfdisk -q $1 disk; }
        place() { dd if=image of=disk bs=1M seek=$1 conv=notrunc status=none; }
        truncate -s 64M disk
        """;

    private readonly SampleImage _image = new();

    public void Dispose() => _image.Dispose();

    [Theory]
    [InlineData("table '--label gpt' 1M,2M 3M,16M; place 3", 3)]
    [InlineData("printf '%s\\n' g n 1 768 4863 w | fdisk --sector-size 4096 disk; place 3", 3)]
    [InlineData("table '--label gpt' 3M,16M; place 3; dd if=/dev/zero of=disk bs=1M count=1 conv=notrunc", 3)]
    [InlineData("table '--label dos' 1M,2M 4M,,E 5M,2M 9M,16M; place 9", 9)]
    [InlineData("place 1", 1)]
    public void The_volume_in_a_partition_is_read(string layout, long startMebibytes)
    {
        Make(layout);
        using var untouched = new UntouchedFile(Path.Join(_image.Folder, "disk"));
        long place = _image.Run("inspect blocks --json /news.ts image").Json.GetProperty("blocks").EnumerateArray()
            .First(block => block.GetProperty("use").GetString() == "data").GetProperty("physical").GetInt64();

        _image.Shell("\"$LIMEFS\" extract disk out; diff -r --no-dereference source out").EnsureSuccess();

        var owner = _image.Run($"inspect owner --sector {((startMebibytes << 20) + place) / 512} disk");
        Assert.Contains("/news.ts", owner.EnsureSuccess().Output, StringComparison.Ordinal);
        _image.Run("fsck -y disk").EnsureRefusal("whole disk", $"--offset {startMebibytes << 20} ");
    }

    [Fact]
    public void What_is_left_of_an_earlier_volume_on_the_whole_disk_is_passed_over()
    {
        Make("""
            "$LIMEFS" mkfs disk; table '--label gpt' 40M,16M
            "$LIMEFS" mkfs -f -d source image; place 40
            """);

        _image.Shell("\"$LIMEFS\" extract disk out; diff -r --no-dereference source out").EnsureSuccess();
    }

    [Fact]
    public void Of_two_volumes_each_is_named_with_a_way_in_that_works()
    {
        Needs.Root();
        Make("table '--label gpt' 1M,16M 20M,16M; place 1; \"$LIMEFS\" label image second; place 20");

        string refusal = _image.Run("extract disk out").EnsureRefusal("partition 1", "'second'").Error;

        string attach = WayIn().Matches(refusal)[1].Value;
        var label = _image.Shell($"loop=$({attach}); trap 'losetup -d $loop' EXIT; \"$LIMEFS\" label $loop");
        Assert.Equal("second\n", label.EnsureSuccess().Output);
    }

    [Theory]
    [InlineData("truncate -s 0 disk")]
    [InlineData("true")]
    [InlineData("table '--label gpt' ,")]
    [InlineData("head -c 4096 image >disk; printf rot | dd of=disk bs=1 seek=2000 conv=notrunc")]
    public void No_rescue_command_advises_formatting(string layout)
    {
        Make(layout);

        Assert.All(
            ["extract disk out", "inspect ls disk", "fsck -n disk", "scrub disk"],
            line => Assert.DoesNotMatch("mkfs|format", _image.Run(line).EnsureRefusal().Error));
    }

    [GeneratedRegex("losetup [^']+")]
    private static partial Regex WayIn();

    private void Make(string layout)
    {
        Needs.Tool("fdisk", "sfdisk");
        _image.Shell($"{Tools}\n{layout}").EnsureSuccess();
    }
}
