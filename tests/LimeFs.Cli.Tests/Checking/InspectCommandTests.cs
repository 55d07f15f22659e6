using System.Text.Json;
using LimeFs.Cli.Tests.Commands;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Checking;

public sealed class InspectCommandTests : IDisposable
{
    private readonly SampleImage _image = new();
    private readonly UntouchedFile _untouched;

    public InspectCommandTests() => _untouched = new(_image.Path);

    public void Dispose()
    {
        using (_image)
        {
            _untouched.Dispose();
        }
    }

    [Fact]
    public void Names_are_shown_as_text_and_found_by_their_bytes()
    {
        string[] lines = _image.Run("inspect ls image").EnsureSuccess().Output.TrimEnd().Split('\n');
        JsonElement file = _image.Run(@"inspect stat --json $'/odd\xff\e[2J' image").EnsureSuccess().Json;

        var names = lines.Select(line => line[(line.IndexOf("Z ", StringComparison.Ordinal) + 2)..]);
        Assert.Equal(["latest -> news.ts", "news.ts", @"odd\xff\x1b[2J", "shows"], names);
        Assert.Equal([.. "odd"u8, 0xFF, .. "\e[2J"u8], file.GetName("name"));
        Assert.Equal(4, file.GetProperty("size").GetInt64());
    }

    [Fact]
    public void Blocks_gives_the_place_of_a_files_bytes_and_owner_gives_the_file_back()
    {
        long physical = PlaceOfNews();

        _image.Shell($"cmp -n $(stat -c %s source/news.ts) -i 0:{physical} source/news.ts image").EnsureSuccess();
        var owner = _image.Run($"inspect owner {physical + 5000} image");
        Assert.StartsWith("data: byte 5000 of /news.ts", owner.Output, StringComparison.Ordinal);
        AssertOwner($"--sector {(physical / 512) + 9} image", fileOffset: 9 * 512);
    }

    [Fact]
    public void On_a_partition_a_sector_counts_from_the_start_of_the_disk()
    {
        const int StartSector = 4096;
        Needs.Tool("addpart");
        _image.Shell($"dd if=image of=disk bs=512K seek={StartSector / 1024} conv=sparse").EnsureSuccess();
        using var disk = new TestLoopDevice(Path.Combine(_image.Folder, "disk"), "--partscan");
        string name = Path.GetFileName(disk.Path);

        // A container's /dev gets no node for it.
        _image.Shell($"""
            addpart {disk.Path} 1 {StartSector} 32768
            mknod partition b $(tr : ' ' < /sys/block/{name}/{name}p1/dev)
            """).EnsureSuccess();

        AssertOwner($"--sector {StartSector + (PlaceOfNews() / 512) + 1} partition", fileOffset: 512);
        _image.Run("inspect owner --sector 100 partition").EnsureRefusal("lies outside");
    }

    [Theory]
    [InlineData("ls", "/shows")]
    [InlineData("stat", "/news.ts")]
    [InlineData("blocks", "/news.ts")]
    [InlineData("owner", "1M")]
    public void The_image_may_come_first_or_last(string question, string operand) => Assert.Equal(
        _image.Run($"inspect {question} {operand} image").EnsureSuccess().Output,
        _image.Run($"inspect {question} image {operand}").EnsureSuccess().Output);

    [Theory]
    [InlineData("inspect ls image /etc/passwd", "has no /etc")]
    [InlineData("inspect ls /shows/clip99 image", "has no /shows/clip99")]
    [InlineData("inspect ls imago /shows", "Neither imago nor /shows")]
    [InlineData("inspect owner 1T image", "lies outside")]
    [InlineData("inspect owner --sector 1K image", "not a sector number")]
    [InlineData("inspect journal source/news.ts", "not a LimeFs volume")]
    public void Mistakes_get_one_line(string arguments, string complaint) =>
        _image.Run(arguments).EnsureRefusal(complaint);

    private long PlaceOfNews() =>
        _image.Run("inspect blocks --json /news.ts image").EnsureSuccess().Json
            .GetProperty("blocks").EnumerateArray().Last().GetProperty("physical").GetInt64();

    private void AssertOwner(string arguments, long fileOffset)
    {
        JsonElement owner = _image.Run($"inspect owner --json {arguments}").EnsureSuccess().Json
            .GetProperty("owners").EnumerateArray().Single();
        var path = owner.GetProperty("path").GetString();
        Assert.Equal(("/news.ts", fileOffset), (path, owner.GetProperty("file_offset").GetInt64()));
    }
}
