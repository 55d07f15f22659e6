using System.Text.Json;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

public sealed class MkfsCommandTests : IDisposable
{
    private const string Uuid = "0b5c7e2a-91d4-4f6b-8a3e-5d2c1f7e9b40";

    private readonly TempFolder _folder = new();

    private string Image => _folder["video.img"];

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Info_shows_what_mkfs_was_asked_for()
    {
        LimeFsProgram.Run("mkfs", "--mode", "log", "--size", "0.05gb", "-L", "Café a/b", "-U", Uuid, Image)
            .EnsureSuccess();

        JsonElement info = LimeFsProgram.Run("info", "--json", Image).EnsureSuccess().Json;
        string properties = LimeFsProgram.Run("info", "--udev", Image).EnsureSuccess().Output;

        string? Text(string key) => info.GetProperty(key).GetString();
        Assert.Equal(("log", "Café a/b", Uuid), (Text("mode"), Text("label"), Text("uuid")));
        Assert.Equal(50_000_000 / 4096 * 4096, info.GetProperty("size").GetInt64());
        Assert.Contains($"ID_FS_UUID_ENC={Uuid}\n", properties, StringComparison.Ordinal);
        Assert.Contains("ID_FS_LABEL_ENC=Café\\x20a\\x2fb\n", properties, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("", "-ge 131072")]
    [InlineData("--sparse", "-lt 4096")]
    public void An_image_is_preallocated_unless_sparse(string option, string sectors) =>
        Shell($"\"$LIMEFS\" mkfs --size 64M {option} video.img; test $(stat -c %b video.img) {sectors}")
            .EnsureSuccess();

    [Theory]
    [InlineData("mkfs.ext4 -q -L photos video.img", "ext4 (labelled 'photos')")]
    [InlineData("mkfs.xfs -q video.img", "xfs")]
    [InlineData("mkfs.btrfs -q video.img", "btrfs")]
    [InlineData("mkswap -q video.img", "swap")]
    [InlineData("sfdisk -q --label gpt video.img <<< ,", "gpt partition table")]
    [InlineData("sfdisk -q --label dos video.img <<< ,", "dos partition table")]
    [InlineData("\"$LIMEFS\" mkfs video.img", "a LimeFs volume")]
    public void A_known_format_needs_force_and_is_then_wiped(string makeOld, string description)
    {
        Needs.Tool("mkfs.ext4", "mkfs.xfs", "mkfs.btrfs", "mkswap", "sfdisk", "wipefs");
        _folder.CreateSparseFile("video.img", (300 << 20) + 512);
        Shell(makeOld).EnsureSuccess();

        using (new UntouchedFile(Image))
        {
            LimeFsProgram.Run("mkfs", "--size", "16M", Image).EnsureRefusal(description, "-f");
        }

        LimeFsProgram.Run("mkfs", "-f", Image).EnsureSuccess();
        Assert.Empty(ChildProcess.Run("wipefs", Image).EnsureSuccess().Output);
        LimeFsProgram.Run("info", Image).EnsureSuccess();
    }

    [Theory]
    [InlineData(1024)]
    [InlineData(4096)]
    public void An_e2fsck_that_is_run_by_mistake_finds_no_backup_of_the_old_ext4(int blockBytes)
    {
        Needs.Tool("mkfs.ext4", "e2fsck");
        _folder.CreateSparseFile("video.img", 700 << 20);

        Shell($"""
            backups=$(mkfs.ext4 -b {blockBytes} -O ^has_journal video.img |
                sed -n '/backups stored/,/^$/p' | grep -o '[0-9]\+')
            "$LIMEFS" mkfs -f video.img
            for option in "" $(printf -- '-b%s ' $backups); do
                e2fsck -y -B {blockBytes} $option video.img || [[ $? == 8 ]]
            done
            "$LIMEFS" fsck video.img
            """).EnsureSuccess();
    }

    [Fact]
    public void Another_filesystems_mount_is_never_touched_under_any_name()
    {
        Needs.Tool("mkfs.ext4");
        Shell("truncate -s 32M video.img; mkfs.ext4 -q video.img; mkdir ext4").EnsureSuccess();
        using var loop = new TestLoopDevice(Image);
        using var secondLoop = new TestLoopDevice(Image);
        ChildProcess.Run("mount", "-o", "ro", loop.Path, _folder["ext4"]).EnsureSuccess();
        try
        {
            using var untouched = new UntouchedFile(Image);
            Assert.All(
                [loop.Path, Image, secondLoop.Path],
                name => LimeFsProgram.Run("mkfs", "-f", name).EnsureRefusal("is in use", $"lsblk {loop.Path}"));
        }
        finally
        {
            ChildProcess.Run("umount", _folder["ext4"]);
        }
    }

    [Fact]
    public void A_block_device_is_filled_whole()
    {
        using var loop = new TestLoopDevice(_folder.CreateSparseFile("video.img", 32 << 20), "--sector-size=4096");

        LimeFsProgram.Run("mkfs", "--size", "16M", loop.Path).EnsureRefusal("Leave out --size");
        var made = LimeFsProgram.Run("mkfs", "--json", loop.Path).EnsureSuccess().Json;
        Assert.Equal(32 << 20, made.GetProperty("size").GetInt64());
    }

    [Theory]
    [InlineData("video.img", "add --size")]
    [InlineData("--size 15M video.img", "at least 16 MiB")]
    [InlineData("--size 2E --sparse video.img", "too large")]
    [InlineData("--size 100P video.img", "smaller size")]
    [InlineData("--size 16M nowhere/video.img", "Cannot create")]
    [InlineData("--size 16M .", "is a folder")]
    [InlineData("--size 16M -d nowhere video.img", "not a folder")]
    [InlineData("--size 16M -L $(printf %065d 0) video.img", "64 bytes")]
    [InlineData("--size 16M -L $'a\\nb' video.img", "control characters")]
    public void A_refused_mkfs_leaves_no_file(string arguments, string complaint)
    {
        Shell($"\"$LIMEFS\" mkfs {arguments}").EnsureRefusal(complaint).EnsureExitCode(1);

        Assert.Empty(Directory.GetFileSystemEntries(_folder.Path));
    }

    [Fact]
    public void A_folder_that_does_not_fit_is_refused_before_the_old_volume_is_erased()
    {
        Shell("\"$LIMEFS\" mkfs --size 16M video.img; mkdir source; head -c 16M /dev/zero > source/large")
            .EnsureSuccess();
        using var untouched = new UntouchedFile(Image);

        LimeFsProgram.Run("mkfs", "-f", "-d", _folder["source"], Image).EnsureRefusal("does not fit");
    }

    private ProcessResult Shell(string script) => ChildProcess.Shell(script, _folder.Path);
}
