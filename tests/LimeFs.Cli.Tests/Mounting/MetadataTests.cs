using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class MetadataTests
{
    private const int CreateOnly = 1;
    private const int ReplaceOnly = 2;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Times_keep_their_nanoseconds_on_both_sides_of_1970(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell(
            "echo x > f; touch -a -d @-1000.000000001 f; touch -m -d @5000000000.123456789 f; cat f; touch -d @1 now; "
            + "touch now");

        mount.Remount();

        Assert.Equal("-1000.000000001 5000000000.123456789\n", mount.Shell("stat -c '%.9X %.9Y' f").Output);
        Assert.InRange(File.GetLastWriteTimeUtc(mount["now"]), File.GetLastWriteTimeUtc(mount.Path), DateTime.UtcNow);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Permissions_sticky_and_set_gid_folders_hold_for_other_users(VolumeMode mode)
    {
        Needs.Root();
        using var mount = TestMount.Create(mode);

        var owners = mount.Shell($"""
            umask 022
            echo secret > private; chmod 600 private
            mkdir -m 1777 sticky; touch sticky/roots
            mkdir -m 2777 shared; chgrp 44 shared
            for refused in 'cat private' 'touch new' 'rm -f sticky/roots' 'chmod 777 private'; do
                ! {AsNobody} $refused || exit 1
            done
            {AsNobody} mkdir sticky/own shared/own
            stat -c '%a %u:%g' . sticky/own shared/own
            """).Output;

        Assert.Equal("755 0:0\n755 65534:65534\n2755 65534:44\n", owners);
    }

    [Theory]
    [InlineData(VolumeMode.Extent, "")]
    [InlineData(VolumeMode.Log, "writeback_cache")]
    public void Changing_a_file_takes_its_privileges_as_on_ext4(VolumeMode mode, string options)
    {
        Needs.Root();
        Needs.Tool("setfattr");
        using var mount = TestMount.Create(mode, options: options);

        var modes = mount.Shell($$"""
            try() {
                rm -f f; exec 3> f; echo x >&3; chmod $1 f; stat f > /dev/null
                setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 f
                shift; "$@"; exec 3>&-
                echo $(stat -c %a f) $(getfattr -m security.capability f | grep -c capability || true)
            }
            try 6777 {{AsNobody}} sh -c 'echo y >> f'
            try 6777 {{AsNobody}} sh -c 'echo y >&3'
            try 6777 {{AsNobody}} truncate -s 0 f
            try 6777 {{AsNobody}} sh -c ': > f'
            try 6777 {{AsNobody}} fallocate -l 8192 f
            try 6777 chown 1 f
            try 6767 chown 1 f
            try 6777 touch f
            rm f; echo x > f; chmod 6777 f; echo y >> f; truncate -s 1 f; stat -c %a f
            {{AsNobody}} sh -c 'echo y >> f'; stat -c %a f
            mkdir -m 2775 d; chown 1 d; chown : d; stat -c %a d
            """).Output;

        Assert.Equal(
            ["777 0", "777 0", "777 0", "777 0", "777 0", "777 0", "2767 0", "6777 1", "6777", "777", "2775"],
            modes.TrimEnd().Split('\n'));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Extended_attributes_follow_their_system_calls(VolumeMode mode)
    {
        Needs.Tool("setfattr");
        using var mount = TestMount.Create(mode);
        var (path, large, read) = (mount["f"], Bytes(1, 60_000), new byte[60_000]);
        mount.Shell(
            "touch f; setfattr -n user.gone -v 1 f; setfattr -n user.empty f; setfattr -x user.gone f; "
            + "! setfattr -x user.gone f");
        int Set(string name, byte[] value, int flags = 0) =>
            ErrorOf(Interop.SetAttribute(path, name, value, value.Length, flags));

        Assert.Equal(LibC.ENODATA, Set("user.large", [1], ReplaceOnly));
        Assert.Equal(0, Set("user.large", [1], CreateOnly));
        Assert.Equal(LibC.EEXIST, Set("user.large", [2], CreateOnly));
        Assert.Equal(0, Set("user.large", large, ReplaceOnly));
        Assert.Equal(LibC.EOPNOTSUPP, Set("unknown.name", [1]));
        mount.Remount();

        Assert.Equal(large.Length, Interop.GetAttribute(path, "user.large", [], 0));
        Assert.Equal(LibC.ERANGE, ErrorOf(Interop.GetAttribute(path, "user.large", read, 10)));
        Assert.Equal(large.Length, Interop.GetAttribute(path, "user.large", read, read.Length));
        Assert.Equal(large, read);
        Assert.Equal(LibC.ENODATA, ErrorOf(Interop.GetAttribute(path, "user.gone", read, read.Length)));
        Assert.Equal("# file: f\nuser.empty\nuser.large\n\n", mount.Shell("getfattr f").Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData("--clear-groups", "767")]
    [InlineData("--groups=7,44", "2767")]
    public void Set_gid_without_group_execute_is_kept_only_by_the_group(string groups, string expected)
    {
        Needs.Root();
        using var mount = TestMount.Create();

        var modes = mount.Shell("""
            for change in 'fallocate -l 8192 f' 'fallocate -p -l 1 f' 'fallocate -z -l 1 f' \
                'truncate -s 1 f' 'echo y >> f' 'exec 3>&-; echo y >> g'; do
                rm -f f g; exec 3> f; echo x >&3; echo x > g; chgrp 44 f g; chmod 2767 f g
                setpriv --reuid=65534 --regid=65534 "$1" sh -c "$change"; exec 3>&-
                stat -c %a f g | sort -n | sed -n 1p
            done
            """, groups).Output;

        Assert.Equal(Enumerable.Repeat(expected, 6), modes.TrimEnd().Split('\n'));
    }

    [Fact]
    public void Trusted_attributes_are_hidden_from_other_users()
    {
        Needs.Root();
        Needs.Tool("setfattr");
        using var mount = TestMount.Create();

        var names = mount.Shell($"""
            touch f; setfattr -n trusted.a f; setfattr -n user.b f
            getfattr -m - f; {AsNobody} getfattr -m - f
            """).Output;

        Assert.Equal("# file: f\ntrusted.a\nuser.b\n\n# file: f\nuser.b\n\n", names);
    }
}
