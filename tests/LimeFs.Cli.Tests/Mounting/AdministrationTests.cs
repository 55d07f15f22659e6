using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Unnamed files, overlays and fstrim.</summary>
public sealed class AdministrationTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void An_unnamed_file_lasts_through_a_crash_only_if_it_was_linked(VolumeMode mode)
    {
        Needs.That(Environment.OSVersion.Version >= new Version(6, 1), "Linux 6.1");
        using var mount = TestMount.Create(mode);
        long freeBytes = new DriveInfo(mount.Path).AvailableFreeSpace;
        using (SafeFileHandle kept = OpenUnnamed(mount), lost = OpenUnnamed(mount))
        {
            RandomAccess.Write(kept, "footage"u8, 0);
            RandomAccess.Write(lost, new byte[8 << 20], 0);
            Assert.Equal("0 600\n", mount.Shell($"stat -L -c '%h %a' {PathOf(kept)}; ls -A").Output);
            mount.Shell($"ln -L {PathOf(kept)} named; sync named");
            mount.Kill();
        }

        mount.Mount();
        Assert.Equal("named 1 footage", mount.Shell("printf '%s ' * $(stat -c %h named); cat named").Output);
        Assert.InRange(freeBytes - new DriveInfo(mount.Path).AvailableFreeSpace, 0, 1 << 20);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_volume_holds_an_overlays_upper_layer(VolumeMode mode)
    {
        Needs.Root();
        Needs.That(File.ReadAllText("/proc/filesystems").Contains("overlay", StringComparison.Ordinal), "overlayfs");
        using var mount = TestMount.Create(mode);
        mount.Shell(
            "mkdir lower upper work merged; echo one > lower/moved; echo two > lower/deleted; "
            + "echo three > lower/changed");

        var merged = mount.Shell("""
            unshare --mount sh -ec '
                mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay merged
                mv merged/moved merged/renamed; rm merged/deleted; echo four >> merged/changed
                ls merged; cat merged/*; umount merged'
            """);

        Assert.Equal("changed\nrenamed\nthree\nfour\none\n", merged.Output);
        mount.Remount();
        var whiteouts = mount.Shell("stat -c '%F %r' upper/moved upper/deleted");
        Assert.Equal("character special file 0\ncharacter special file 0\n", whiteouts.Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Fstrim_shrinks_a_sparse_image_and_spares_what_a_crash_needs(VolumeMode mode)
    {
        Needs.Tool("fstrim");
        using var mount = TestMount.Create(mode, "256M", "commit=1000");
        File.WriteAllBytes(mount["kept"], TestData.Bytes(1, 3 << 20));
        mount.Shell("head -c 100M /dev/urandom > deleted; sync deleted");
        Assert.InRange(AllocatedMebibytes(mount), 103, 110);

        mount.Shell(
            "rm deleted; df . > /dev/null; for try in $(seq 100); do fstrim .; "
            + "[ $(du -m \"$1\" | cut -f1) -gt 10 ] || break; done",
            mount.Image);
        mount.Kill();

        Assert.InRange(AllocatedMebibytes(mount), 3, 10);
        mount.Mount();
        Assert.Equal([mount["kept"]], Directory.GetFiles(mount.Path));
        Assert.Equal(TestData.Bytes(1, 3 << 20), File.ReadAllBytes(mount["kept"]));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Fstrim_leaves_a_reserved_image_reserved()
    {
        Needs.Tool("fstrim", "fallocate");
        using var mount = new TestMount().Format();
        ChildProcess.Run("fallocate", "--length", "64M", mount.Image).EnsureSuccess();
        mount.Mount();
        var trim = mount.Shell("LC_ALL=C fstrim . 2>&1 || true");
        Assert.Contains("not supported", trim.Output, StringComparison.Ordinal);
        Assert.InRange(AllocatedMebibytes(mount), 64, 66);
    }

    [Fact]
    public void A_signal_stops_a_trim()
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create(size: "4T");

        // The trim has 65,536 steps, and signals keep coming for as long as it runs.
        var result = mount.Shell("python3 -c \"$1\"", """
            import ctypes, errno, os, signal, struct
            root, libc = os.open('.', os.O_RDONLY), ctypes.CDLL(None, use_errno=True)
            everything = ctypes.create_string_buffer(struct.pack('3Q', 0, 1 << 62, 0))
            signal.signal(signal.SIGALRM, lambda *_: None)
            signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
            result = libc.ioctl(root, ctypes.c_ulong(0xC0185879), everything)
            signal.setitimer(signal.ITIMER_REAL, 0)
            print(result, errno.errorcode.get(ctypes.get_errno()))
            """);

        Assert.Equal("-1 EINTR\n", result.Output);
        mount.Shell("echo footage > f; sync f");
        mount.UnmountAndCheck();
    }

    private static SafeFileHandle OpenUnnamed(TestMount mount)
    {
        int descriptor = Interop.Open(mount.Path, LibC.O_TMPFILE | LibC.O_RDWR | LibC.O_CLOEXEC, 0b110_000_000);
        Assert.True(descriptor >= 0);
        return new SafeFileHandle(descriptor, ownsHandle: true);
    }

    private static string PathOf(SafeFileHandle file) =>
        $"/proc/{Environment.ProcessId}/fd/{file.DangerousGetHandle()}";

    private static int AllocatedMebibytes(TestMount mount)
    {
        var usage = ChildProcess.Run("du", "-m", mount.Image).Output;
        return int.Parse(usage.Split('\t')[0], System.Globalization.CultureInfo.InvariantCulture);
    }
}
