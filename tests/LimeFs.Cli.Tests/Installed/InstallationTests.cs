using System.Runtime.InteropServices;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Installed;

/// <summary>What scripts/install leaves, as the rest of the system meets it.</summary>
/// <remarks>Alone, because a new mount namespace starts with a hold on every other test's mount.</remarks>
[CollectionDefinition(DisableParallelization = true)]
[Collection(typeof(InstallationTests))]
public sealed class InstallationTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Mkfs_mount_fsck_fstab_and_udev_take_a_blank_disk_to_a_grown_volume()
    {
        Needs.LoopDevices();
        Needs.Fuse();
        Needs.Tool("udevadm", "mkfs.ext4", "unshare", "setpriv");
        Install("--destdir", _folder["root"], "--prefix", "/usr");

        ProcessResult day = ChildProcess.Shell(
            """
            chmod 755 ..
            unshare --mount bash -ec '
                umount --all --lazy --types fuse.limefs,fuseblk.limefs
                mount -t overlay none -o "lowerdir=$1/usr:/usr" /usr
                exec "$2"' bash "$@"
            """,
            _folder.CreateFolder("work"),
            _folder["root"],
            Repository.PathOf("tests/LimeFs.Cli.Tests/Installed/administrator.sh"));

        Assert.EndsWith("Every byte is there.\n", day.EnsureSuccess().Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Systemd_finds_nothing_wrong_with_the_units()
    {
        Needs.Tool("systemd-analyze");
        Install("--prefix", _folder["my prefix"]);
        string units = _folder["my prefix/lib/systemd/system"];

        ProcessResult verdict = ChildProcess.Run(
            "systemd-analyze", "verify", "--man=no",
            $"{units}/limefs-clean@srv-video.service", $"{units}/limefs-clean@srv-video.timer",
            $"{units}/limefs-scrub@srv-video.service", $"{units}/limefs-scrub@srv-video.timer",
            $"{units}/sleep.target.wants/limefs-sleep.service");

        Assert.DoesNotContain("limefs", verdict.EnsureSuccess().Error, StringComparison.Ordinal);
    }

    [Fact]
    public void The_generator_amends_just_the_checks_that_systemd_makes_for_volumes_named_by_a_tag()
    {
        const string FstabGenerator = "/lib/systemd/system-generators/systemd-fstab-generator";
        Needs.That(File.Exists(FstabGenerator), "systemd");
        Install("--prefix", _folder["prefix"]);
        File.WriteAllText(_folder["fstab"], """
            LABEL=Café\040a/b,%1\134n /srv/a limefs defaults 0 2
            UUID="0b5c7e2a-91d4-4f6b-8a3e-5d2c1f7e9b40" /srv/b limefs nofail 0 2
            /dev/sdb1 /srv/by-path limefs defaults 0 2
            LABEL=photos /srv/other ext4 defaults 0 2

            """);

        ChildProcess.Shell(
            $"""
            mkdir ours theirs
            export SYSTEMD_FSTAB=$PWD/fstab PATH=$PWD/prefix/sbin:$PATH
            prefix/lib/systemd/system-generators/limefs-fsck-generator "$PWD/ours"
            {FstabGenerator} "$PWD/theirs"{"{,,}"}
            diff <(sed -n 's/^Requires=\(systemd-fsck@.*\)/\1.d/p' theirs/srv-[ab].mount) \
                <(cd ours; printf '%s\n' *@?*.service.d) >&2
            """,
            _folder.Path).EnsureSuccess();
    }

    [Fact]
    public void The_generator_tells_every_check_at_boot_that_it_is_one()
    {
        Needs.Tool("systemd-analyze");
        Install("--prefix", _folder["prefix"]);
        File.WriteAllText(
            _folder["fstab"],
            "PARTUUID=5d2c1f7e-01 /srv/a limefs defaults 0 2\nLABEL=video /srv/b limefs defaults 0 2\n");

        ProcessResult units = ChildProcess.Shell(
            """
            mkdir ours
            SYSTEMD_FSTAB=$PWD/fstab prefix/lib/systemd/system-generators/limefs-fsck-generator "$PWD/ours"
            for link in by-partuuid/5d2c1f7e-01 by-label/video; do
                unit=$(systemd-escape --path --template systemd-fsck@.service /dev/disk/$link)
                SYSTEMD_UNIT_PATH=$PWD/ours: SYSTEMD_LOG_LEVEL=debug \
                    systemd-analyze verify --man=no "$unit" 2>/dev/null || true
            done | grep -o 'Environment: [A-Z_]*'
            """,
            _folder.Path).EnsureSuccess();

        Assert.Equal(
            ["LIMEFS_FSCK_AT_BOOT", "LIMEFS_FSCK_AT_BOOT", "FSTAB_FILE"],
            units.Output.Split(["Environment: ", "\n"], StringSplitOptions.RemoveEmptyEntries));
    }

    [Fact]
    public void The_executable_needs_no_newer_glibc_than_the_manual_says()
    {
        Needs.Tool("readelf");
        static Version? Leading(string text) =>
            Version.TryParse([.. text.TakeWhile(c => c is '.' or (>= '0' and <= '9'))], out var found) ? found : null;
        static IEnumerable<Version> Versions(string text, string prefix) =>
            text.Split(prefix).Skip(1).Select(Leading).OfType<Version>();

        string symbols = ChildProcess.Run("readelf", "--version-info", LimeFsProgram.Path).EnsureSuccess().Output;
        var manual = File.ReadAllText(Repository.PathOf("docs/installing.md"));
        Version promised = Versions(manual, "glibc ").Distinct().Single();

        Assert.InRange(Versions(symbols, "GLIBC_").Max()!, new Version(2, 0), promised);
    }

    [Fact]
    public void An_executable_is_not_packaged_for_the_other_processor()
    {
        Needs.Tool("dpkg-deb", "xz", "readelf");
        string other = RuntimeInformation.OSArchitecture == Architecture.Arm64 ? "amd64" : "arm64";

        ProcessResult result = ChildProcess.Shell(
            """LIMEFS_EXECUTABLE=$LIMEFS "$@" """, _folder.Path, Repository.PathOf("scripts/package"), "--arch", other);

        Assert.NotEqual(0, result.ExitCode);
        Assert.Contains($"is not an executable for {other}", result.Error, StringComparison.Ordinal);
    }

    private void Install(params string[] arguments)
    {
        // A build that is not native needs the files beside it, so the copy gives way to a link.
        ChildProcess.Shell(
            """
            LIMEFS_EXECUTABLE=$LIMEFS "$@"
            find . -path '*/bin/limefs' -exec cmp "$LIMEFS" {} \; -exec ln -sf "$LIMEFS" {} \; -print | grep .
            """,
            _folder.Path,
            [Repository.PathOf("scripts/install"), .. arguments]).EnsureSuccess();
    }
}
