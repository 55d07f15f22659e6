using System.Diagnostics;
using System.Runtime.InteropServices;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>
/// Mounts on a machine that is set up differently, in namespaces of their own. They run alone: for a moment a new
/// namespace holds a copy of every other test's mount, and umount(2) waits for the daemon only at the last copy.
/// </summary>
[CollectionDefinition(nameof(PrivateMachineTests), DisableParallelization = true)]
[Collection(nameof(PrivateMachineTests))]
public sealed class PrivateMachineTests
{
    // A /dev of its own with a FUSE device that all may use, and the program where all may reach it.
    private const string Preparation = """
        findmnt -rn -o TARGET,FSTYPE | while read -r target type; do
            [[ $type != *.limefs && $target != */limefs-test-* ]] ||
                umount --lazy --no-canonicalize "$(printf %b "$target")" || true
        done
        mkdir program runtime
        mount --bind "$(dirname "$LIMEFS")" program; LIMEFS=$PWD/program/$(basename "$LIMEFS")
        mount --bind "$1" runtime; export DOTNET_ROOT=$PWD/runtime
        mount -t tmpfs dev /dev
        mknod -m 666 /dev/null c 1 3; mknod -m 666 /dev/urandom c 1 9; mknod -m 666 /dev/fuse c 10 229
        ln -s /proc/self/fd /dev/fd
        chmod 755 .; chown 65534 volume.img mnt

        """;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_user_mounts_records_and_unmounts_through_fusermount(VolumeMode mode)
    {
        var result = Run(mode, $"""
            mkdir home; chown 65534 home; cd home
            {AsNobody} bash -euo pipefail -c "$2" "$LIMEFS" {(mode == VolumeMode.Log ? "log" : "extent")}
            """, """
            limefs=$0
            $limefs mkfs --mode $1 --size 32M --sparse 'my, video.img' > /dev/null; mkdir mnt
            $limefs mount 'my, video.img' mnt -o commit=1000
            findmnt -n -o FSTYPE mnt; basename "$(findmnt -n -o SOURCE mnt)"
            echo unmounted > mnt/a
            $limefs umount mnt
            cp 'my, video.img' copy.img

            $limefs mount --foreground copy.img mnt -o commit=1000 2> /dev/null &
            until [[ -e mnt/a ]]; do sleep 0.02; done
            echo terminated > mnt/b; kill $!; wait $!

            $limefs mount --foreground copy.img mnt 2> /dev/null &
            until [[ -e mnt/a ]]; do sleep 0.02; done
            echo killed > mnt/c; sync mnt/c; kill -9 $!; wait $! || true
            $limefs mount copy.img mnt
            cat mnt/*; fusermount3 -u mnt
            $limefs fsck -n -f copy.img > /dev/null
            """);

        Assert.Equal("fuse.limefs\nmy, video.img\nunmounted\nterminated\nkilled\n", result.EnsureSuccess().Output);
    }

    [Fact]
    public void The_step_before_sleep_commits_roots_mounts_and_users()
    {
        var result = Run(VolumeMode.Extent, $"""
            cp volume.img roots.img; mkdir 'my video'
            $LIMEFS mount volume.img mnt; chown 65534 mnt; $LIMEFS umount mnt
            $LIMEFS mount roots.img 'my video' -o commit=1000
            {AsNobody} $LIMEFS mount volume.img mnt -o commit=1000,writeback_cache
            echo root > 'my video/f'; {AsNobody} sh -c 'echo user > mnt/f'
            "$2"
            for image in roots volume; do
                cp $image.img slept.img; $LIMEFS extract slept.img $image > /dev/null; cat $image/f
            done
            """, Repository.PathOf("packaging/helpers/commit-mounts"));

        Assert.Equal("root\nuser\n", result.EnsureSuccess().Output);
    }

    [Fact]
    public void Root_without_loop_devices_still_mounts_and_is_warned()
    {
        const string Script = "$LIMEFS mount volume.img mnt; findmnt -n -o FSTYPE mnt; $LIMEFS umount mnt";
        var result = Run(VolumeMode.Extent, Script).EnsureSuccess();

        Assert.Equal("fuse.limefs\n", result.Output);
        Assert.Contains("Use 'limefs umount'", result.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("rm /dev/fuse; $LIMEFS mount volume.img mnt", "modprobe fuse")]
    [InlineData($"chmod 600 /dev/fuse; {AsNobody} $LIMEFS mount volume.img mnt", "No permission to use /dev/fuse")]
    [InlineData($"chown 0 mnt; {AsNobody} $LIMEFS mount volume.img mnt", "no write access to mountpoint")]
    [InlineData($"{AsNobody} $LIMEFS mount volume.img mnt -o suid", "Only root")]
    [InlineData(
        "for f in $(ldconfig -p | awk '/libfuse3/ { print $NF }'); do mount --bind /dev/null $f; done; "
        + "$LIMEFS mount volume.img mnt",
        "Install the fuse3")]
    public void What_the_machine_lacks_is_named(string script, string phrase) =>
        Run(VolumeMode.Extent, $"cp volume.img before; trap 'cmp volume.img before >&2' EXIT; {script}")
            .EnsureRefusal(phrase);

    private static ProcessResult Run(VolumeMode mode, string script, string argument = "")
    {
        Needs.Root();
        Needs.Tool("unshare", "setpriv");
        using var mount = new TestMount().Format(mode, "16M");
        var runtimeRoot = Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "../../.."));

        // All that the script starts ends with its PID namespace.
        string[] isolation = ["--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];
        string[] shell = ["bash", "-euo", "pipefail", "-c", Preparation + script, "bash", runtimeRoot, argument];
        return ChildProcess.Run(new ProcessStartInfo("unshare", [.. isolation, .. shell])
        {
            WorkingDirectory = mount.Scratch.Path,
            Environment = { ["LIMEFS"] = LimeFsProgram.Path },
        });
    }
}
