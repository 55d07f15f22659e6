using System.Text.Json;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mkfs;

public sealed class FolderCopyTests
{
    [Theory]
    [InlineData("extent")]
    [InlineData("log")]
    public void A_folder_of_every_kind_of_file_is_copied_exactly_and_each_file_is_in_one_piece(string mode)
    {
        Needs.Root();
        Needs.Tool("rsync", "setfattr", "setfacl");
        using var mount = new TestMount();
        ChildProcess.Shell(
            """
            mkdir -p source/{a/b/c,empty,many}; cd source
            head -c 9000001 /dev/urandom > a/film.ts
            touch nothing $'caf\xe9\n' "$(printf %0255d 0)" many/{1..700}
            echo start > holes; truncate -s 5G holes; echo end >> holes; truncate -s 6G holes
            ln a/film.ts a/b/c/again; ln -s nowhere dangling; ln -s "$(printf %04000d 0)" long; ln -s a folder-link
            mkfifo pipe; mknod disk b 259 70000
            echo owned > owned; chown 1234:5678 owned; chmod 6751 owned; chmod 1777 empty
            setfattr -n user.large -v "$(printf %03000d 0)" owned; setfattr -n user.empty a
            setfacl -m u:1234:rw a/film.ts pipe; setfacl -m d:g:5678:rx a/b
            touch -d '1969-07-20 20:17:40.123456789' nothing
            """,
            mount.Scratch.Path).EnsureSuccess();

        LimeFsProgram.Run("mkfs", "--mode", mode, "--size", "32M", "-d", mount.Scratch["source"], mount.Image)
            .EnsureSuccess();

        LimeFsProgram.Run("fsck", "-n", "-f", mount.Image).EnsureSuccess();
        JsonElement layout = LimeFsProgram.Run("analyze", "--json", "--all", mount.Image).EnsureSuccess().Json;
        var files = layout.GetProperty("files").EnumerateArray();
        Assert.Equal(1, files.Max(file => file.GetProperty("fragments").GetInt32()));
        Assert.Empty(mount.Mount().Shell(
            """
            rsync --dry-run -aHAX --modify-window=-1 --itemize-changes --delete "$SCRATCH"/source/ . | sed '/ \.\/$/d'
            cmp a/film.ts "$SCRATCH/source/a/film.ts"; cmp owned "$SCRATCH/source/owned"
            cmp -n 8192 holes "$SCRATCH/source/holes"; cmp -i 5G -n 8192 holes "$SCRATCH/source/holes"
            rm -r a many; echo new > new
            """).Output);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Access_control_lists_come_back_from_extract_as_mkfs_found_them()
    {
        Needs.Tool("setfacl", "setfattr");
        using var folder = new TempFolder();

        ProcessResult copy = ChildProcess.Shell(
            """
            mkdir -p source/shows; touch source/shows/{older,locked}
            setfattr -n user.title -v news source/shows/locked
            setfacl -m u::r,u:1234:rw,g::r source/shows/locked
            setfacl -m g:5678:rx,d:g:5678:rwx source/shows; mkdir source/shows/newer
            "$LIMEFS" mkfs --size 16M -d source volume.img >&2
            "$LIMEFS" extract volume.img copy >&2
            describe() { cd "$1"; getfacl -n shows shows/*; getfattr -d shows/*; }
            diff <(describe source) <(describe copy) >&2
            describe copy
            """,
            folder.Path).EnsureSuccess();

        Assert.All(
            ["user:1234:rw-", "default:group:5678:rwx", "user.title"],
            line => Assert.Contains(line, copy.Output, StringComparison.Ordinal));
    }

    [Fact]
    public void Where_extract_cannot_keep_a_list_it_says_so_and_the_mask_does_not_go_to_the_group()
    {
        Needs.Tool("setfacl");
        using var folder = new TempFolder();
        ChildProcess.Shell(
            """
            mkdir source; mkfifo -m 640 source/pipe; setfacl -m u:1234:rw source/pipe
            [[ $(stat -c %a source/pipe) == 660 ]]
            "$LIMEFS" mkfs --size 16M -d source volume.img
            """,
            folder.Path).EnsureSuccess();

        ProcessResult result = ChildProcess.Shell("""umask 0; "$LIMEFS" extract volume.img copy""", folder.Path)
            .EnsureExitCode(1);

        Assert.Contains("1 extended attribute", result.Output, StringComparison.Ordinal);
        Assert.Equal("640\n", ChildProcess.Run("stat", "-c", "%a", folder["copy/pipe"]).Output);
    }

    [Fact]
    public void An_image_inside_the_folder_is_left_out_of_itself()
    {
        using var folder = new TempFolder();
        File.WriteAllText(folder["film"], "film");

        JsonElement made = LimeFsProgram.Run("mkfs", "--json", "--size", "16M", "-d", folder.Path, folder["image"])
            .EnsureSuccess().Json;

        Assert.Equal(2, made.GetProperty("inodes").GetInt32());
    }

    [Fact]
    public void What_cannot_be_read_is_named_and_the_rest_is_copied()
    {
        Needs.Root();
        Needs.Tool("setpriv");
        using var mount = TestMount.Create();
        mount.Shell("""
            mkdir closed; seq 200000 | tee closed/film private rotten whole >/dev/null
            chmod 700 closed private; chmod 777 "$SCRATCH"
            """);
        mount.Unmount();
        ChildProcess.Shell(
            """
            place=$("$LIMEFS" inspect blocks --json /rotten volume.img |
                jq 'first(.blocks[] | select(.use == "data")).physical')
            printf rot | dd of=volume.img bs=1 seek=$((place + 300000)) conv=notrunc
            """,
            mount.Scratch.Path).EnsureSuccess();
        mount.Mount();
        using var copy = new TestMount(mount.Scratch["copy.img"]);

        string[] asNobody = ["--reuid=65534", "--regid=65534", "--clear-groups", LimeFsProgram.Path];
        var made = ChildProcess.Run("setpriv", [.. asNobody, "mkfs", "--size", "16M", "-d", mount.Path, copy.Image])
            .EnsureExitCode(1);

        Assert.Matches("closed: Permission.*\n.*private: Permission.*\n.*rotten: Input/output.*64 KiB", made.Error);
        copy.Mount().Shell("""
            [[ $(echo *) == 'closed rotten whole' ]]; cmp whole <(seq 200000)
            cmp -n 262144 rotten whole; cmp -i 327680 rotten whole
            """);
        Assert.Throws<IOException>(() => File.ReadAllBytes(copy["rotten"]));
        copy.UnmountAndCheck();
    }

    [Theory]
    [InlineData("extent")]
    [InlineData("log")]
    public void The_fullest_volume_that_mkfs_makes_can_be_emptied(string mode)
    {
        using var mount = new TestMount();
        ChildProcess.Shell(
            """
            mkdir source; head -c 15M /dev/zero > source/film
            until "$LIMEFS" mkfs --mode "$1" --size 16M -d source volume.img; do truncate -s -256K source/film; done
            """,
            mount.Scratch.Path,
            mode).EnsureSuccess();

        mount.Mount().Shell("rm film; head -c 8M /dev/zero > next");

        mount.UnmountAndCheck();
    }
}
