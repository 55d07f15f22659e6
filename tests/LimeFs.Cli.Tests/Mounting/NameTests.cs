using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class NameTests
{
    private const uint NoReplace = 1;
    private const uint Exchange = 2;
    private const uint Whiteout = 4;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Rename_replaces_refuses_and_exchanges(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell("echo a > a; echo b > b; echo c > c; mkdir -p one/sub two/full empty");
        int Rename(string from, string to, uint flags = 0) =>
            ErrorOf(Interop.Rename(LibC.AT_FDCWD, mount[from], LibC.AT_FDCWD, mount[to], flags));

        Assert.Equal(LibC.EEXIST, Rename("a", "b", NoReplace));
        Assert.Equal(LibC.ENOTEMPTY, Rename("one", "two"));
        Assert.Equal(LibC.EINVAL, Rename("a", "z", Whiteout | Exchange));
        Assert.Equal(0, Rename("a", "d", NoReplace));
        Assert.Equal(0, Rename("d", "b"));
        Assert.Equal(0, Rename("c", "one/sub", Exchange));
        Assert.Equal(0, Rename("two", "empty"));

        mount.Remount();
        Assert.Equal(
            "b f 1\nc d 2\nempty d 3\nempty/full d 2\none d 2\none/sub f 1\na\nc\n",
            mount.Shell("find * -printf '%p %y %n\\n' | LC_ALL=C sort; cat b one/sub").Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Names_are_any_bytes_up_to_255(VolumeMode mode)
    {
        const string Listing = "find . -mindepth 1 -printf '%f %l\\0'";
        using var mount = TestMount.Create(mode);
        var made = mount.Shell($"""
            touch $'\xff\xfe' $'line\nbreak' $'e\xcc\x81' $'\xc3\xa9' Case case "$(printf 'x%.0s' $(seq 255))"
            ln -s "$(printf '\x80%.0s' $(seq 4095))" link
            {Listing}
            """).OutputBytes;

        Assert.Throws<PathTooLongException>(() => File.Create(mount[new string('x', 256)]));
        var lookup = mount.Shell($"stat {new string('x', 256)} 2>&1 || true");
        Assert.Contains("too long", lookup.Output, StringComparison.Ordinal);
        mount.Remount();
        Assert.Equal(8, made.Count(character => character == 0));
        Assert.Equal(4095, made.Count(character => character == 0x80));
        Assert.Equal(made, mount.Shell(Listing).OutputBytes);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Links_and_special_files_keep_their_numbers(VolumeMode mode)
    {
        Needs.Root();
        const string Listing = "stat -c '%n %i %h %F %t:%T' *";
        using var mount = TestMount.Create(mode);
        var made = mount.Shell($"""
            echo x > a; ln a b; ln a c; rm c; ln -s a s; mkfifo f; mknod disk b 259 70000; mknod tty c 4 1
            {Listing}
            """).Output;

        mount.Remount();

        Assert.Equal(made, mount.Shell(Listing).Output);
        Assert.Matches(
            @"^a (\d+) 2 regular file 0:0\nb \1 2 .*\ndisk \d+ 1 block special file 103:11170\nf \d+ 1 fifo", made);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_listing_skips_and_repeats_nothing_while_entries_come_and_go(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        var names = Enumerable.Range(0, 1500)
            .Select(number => $"segment-{number:D6}-{new string('x', number % 60)}.mp4").ToList();
        mount.Shell("touch \"$@\"", names);
        var seen = new List<string>();

        foreach (var path in Directory.EnumerateFiles(mount.Path, "segment-*"))
        {
            seen.Add(Path.GetFileName(path));
            File.Delete(path);
            if (seen.Count % 10 == 0)
            {
                File.WriteAllBytes(mount[$"new-{seen.Count}"], []);
            }
        }

        Assert.Equal(names, seen);
        Assert.Equal(150, Directory.GetFiles(mount.Path).Length);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_file_handle_opens_the_same_file_after_a_remount_and_never_a_later_one(VolumeMode mode)
    {
        Needs.Root();
        using var mount = TestMount.Create(mode);
        mount.Shell("mkdir -p a/b; echo kept > a/b/kept; echo gone > gone; sync gone");
        var (kept, folder, gone) = (HandleOf(mount["a/b/kept"]), HandleOf(mount["a/b"]), HandleOf(mount["gone"]));
        File.Delete(mount["gone"]);
        mount.Remount("commit=1000");
        mount.Shell("echo lost in the crash > lost");
        var lost = HandleOf(mount["lost"]);
        mount.Kill();
        mount.Mount();
        mount.Shell("rm -f lost; touch later{1..20}");

        using var root = new SafeFileHandle(Interop.Open(mount.Path, LibC.O_RDONLY | LibC.O_CLOEXEC), ownsHandle: true);
        var folderDescriptor = Interop.OpenByHandle(root, folder, LibC.O_CLOEXEC);
        using var reopenedFolder = new SafeFileHandle(folderDescriptor, ownsHandle: true);
        using var reopened = new SafeFileHandle(Interop.OpenByHandle(root, kept, LibC.O_CLOEXEC), ownsHandle: true);
        Assert.Equal(mount["a/b"], new FileInfo($"/proc/self/fd/{reopenedFolder.DangerousGetHandle()}").LinkTarget);
        Assert.Equal("kept\n", new StreamReader(new FileStream(reopened, FileAccess.Read)).ReadToEnd());
        Assert.Equal(LibC.ESTALE, ErrorOf(Interop.OpenByHandle(root, gone, LibC.O_CLOEXEC)));
        Assert.Equal(LibC.ESTALE, ErrorOf(Interop.OpenByHandle(root, lost, LibC.O_CLOEXEC)));
    }

    private static byte[] HandleOf(string path)
    {
        // A struct file_handle starts with the room that follows its two fields.
        const int RoomBytes = 128;
        byte[] handle = [.. BitConverter.GetBytes(RoomBytes), .. new byte[sizeof(int) + RoomBytes]];
        Assert.Equal(0, ErrorOf(Interop.GetHandle(LibC.AT_FDCWD, path, handle, out _, 0)));
        return handle;
    }
}
