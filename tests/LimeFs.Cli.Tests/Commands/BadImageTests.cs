using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

/// <summary>Each command, given each kind of wrong image: one line, its own failure code, and no write.</summary>
public sealed class BadImageTests : IDisposable
{
    private const string Volume = "\"$LIMEFS\" mkfs --size 16M --sparse image";

    private static readonly (string Line, int ExitCode)[] Commands =
    [
        ("info image", 1),
        ("label image", 1),
        ("label image new", 1),
        ("grow image", 1),
        ("mount image folder", 1),
        ("clean image", 1),
        ("fsck -y image", 8),
    ];

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("true", "does not exist")]
    [InlineData("ln -s nowhere image", "does not exist")]
    [InlineData("touch image", "is empty")]
    [InlineData("mkfifo image", "is a pipe")]
    [InlineData("echo text > image", "not a LimeFs volume")]
    [InlineData("truncate -s 16M image", "not a LimeFs volume")]
    public void What_is_no_volume_is_refused(string make, string complaint)
    {
        Shell(make).EnsureSuccess();
        AssertAllRefuse(complaint);
    }

    [Theory]
    [InlineData("mkfs.ext4 -qF -E nodiscard image", "holds ext4")]
    [InlineData("mkswap -q image", "holds swap")]
    public void A_volume_since_formatted_as_something_else_is_not_revived_from_a_surviving_superblock(
        string reformat, string complaint)
    {
        Needs.Tool("mkfs.ext4", "mkswap");
        Shell($"{Volume}; tail -c 4096 image > last; {reformat}; dd if=last of=image bs=4096 seek=4095 conv=notrunc")
            .EnsureSuccess();
        AssertAllRefuse(complaint);
    }

    [Fact]
    public void A_truncated_image_is_refused()
    {
        Shell($"{Volume}; truncate -s 8M image").EnsureSuccess();
        AssertAllRefuse("limefs extract");
    }

    [Theory]
    [InlineData(Superblock.CurrentVersion + 1, 0ul)]
    [InlineData(1u, 1ul << 40)]
    public void A_newer_format_is_refused(uint version, ulong incompatibleFeatures)
    {
        Shell(Volume).EnsureSuccess();
        using (var device = FileBlockDevice.Open(_folder["image"], DeviceAccess.Write))
        {
            var newest = SuperblockSet.Read(device).Newest;
            var changed = newest with { Version = version, IncompatibleFeatures = incompatibleFeatures };
            SuperblockSet.Write(device, changed);
        }

        AssertAllRefuse("newer limefs");
        Shell("\"$LIMEFS\" mkfs image").EnsureRefusal("holds a LimeFs volume");
    }

    private void AssertAllRefuse(string complaint)
    {
        Needs.Fuse();
        _folder.CreateFolder("folder");
        var isFile = ChildProcess.Run("test", "-f", _folder["image"]).ExitCode == 0;
        using UntouchedFile? untouched = isFile ? new(_folder["image"]) : null;
        Assert.All(Commands, command =>
            Shell($"\"$LIMEFS\" {command.Line}").EnsureRefusal(complaint).EnsureExitCode(command.ExitCode));
    }

    private ProcessResult Shell(string script) => ChildProcess.Shell(script, _folder.Path);
}
