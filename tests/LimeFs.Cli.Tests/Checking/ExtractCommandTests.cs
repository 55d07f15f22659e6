using System.Text.Json;
using LimeFs.Cli.Tests.Commands;
using LimeFs.Format.Devices;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Checking;

public sealed class ExtractCommandTests : IDisposable
{
    private readonly SampleImage _image = new();

    public void Dispose() => _image.Dispose();

    [Fact]
    public void The_copy_equals_the_source_and_a_second_run_replaces_nothing()
    {
        using var untouched = new UntouchedFile(_image.Path);
        _image.Run("extract image new/out").EnsureSuccess();
        _image.Shell("diff -r --no-dereference source new/out").EnsureSuccess();

        JsonElement again = _image.Run("extract --json image new/out /news.ts").EnsureExitCode(1).Json;
        var notSaved = again.GetProperty("not_saved").EnumerateArray().Single();
        Assert.Equal("/news.ts", notSaved.GetProperty("path").GetString());
    }

    [Fact]
    public void A_disk_that_was_given_a_partition_table_by_mistake_is_read()
    {
        Needs.Tool("sfdisk");
        _image.Shell("""
            echo , | sfdisk -q --label gpt image
            "$LIMEFS" extract image out; diff -r --no-dereference source out
            """).EnsureSuccess();
    }

    [Fact]
    public void Damage_is_listed_and_gives_1()
    {
        _image.Destroy("inode-block");

        var extraction = _image.Run("extract image out").EnsureExitCode(1);
        Assert.Contains("inode-lost: /shows/clip9:", extraction.Output, StringComparison.Ordinal);
        _image.Shell("cmp -n 7 source/shows/clip9 out/shows/clip9").EnsureSuccess();
        var listing = _image.Run("inspect ls /shows image").EnsureSuccess();
        Assert.Contains("Warning: the volume is damaged", listing.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void What_only_the_journal_holds_is_shown_and_saved()
    {
        long inode;
        using (var device = FileBlockDevice.Open(_image.Path, DeviceAccess.Write))
        using (var crashed = new TestVolume(device))
        {
            // A mount's first commit is a checkpoint.
            crashed.Make("first");
            crashed.Volume.Sync();
            inode = crashed.MakeFile("live.ts", "footage"u8);
            crashed.Volume.Sync();
        }

        var journal = _image.Run("inspect journal image").EnsureSuccess();
        Assert.Contains($"put    inode {inode}: extent 0\n", journal.Output, StringComparison.Ordinal);
        var record = _image.Run("inspect journal --json image").Json.GetProperty("records")[0];
        Assert.True(record.GetProperty("replayed").GetBoolean());
        Assert.Equal("footage", _image.Shell("\"$LIMEFS\" extract image out live.ts >&2; cat out/live.ts").Output);
    }

    [Fact]
    public void A_destination_that_is_a_file_is_refused() =>
        _image.Run("extract image image").EnsureRefusal("as a folder");
}
