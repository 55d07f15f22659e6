using LimeFs.Format;
using LimeFs.Fuse.Options;
using LimeFs.Layout.Allocation;

namespace LimeFs.Fuse.Tests;

public sealed class MountOptionTests
{
    [Fact]
    public void The_defaults_are_noatime_nosuid_nodev() =>
        Assert.Equal(MountFlags.NoAtime | MountFlags.NoSuid | MountFlags.NoDev, Parse("").Flags);

    [Fact]
    public void Our_own_options_are_read()
    {
        var options = Parse(
            "commit=120,burst=256M", "cache=1.5gib, allocator=limefs-2006,writeback_cache,allow_other,");

        Assert.Equal(TimeSpan.FromMinutes(2), options.CommitInterval);
        Assert.Equal(256 << 20, options.BurstBytes);
        Assert.Equal(3 << 29, options.CacheBytes);
        Assert.Equal(AllocatorKind.LimeFs2006, options.Allocator);
        Assert.True(options.UsesWritebackCache && options.AllowsOthers);
    }

    [Theory]
    [InlineData("commit=90s,cache=1,5M,ro")]
    [InlineData("commit=1,5M,cache=1536 kib,ro")]
    [InlineData("commit=1m30s,allocator=FAT,cache=1.5m,ro")]
    public void Values_are_read_as_people_type_them(string list)
    {
        var options = Parse(list);

        Assert.Equal(
            (TimeSpan.FromSeconds(90), 3 << 19, true),
            (options.CommitInterval, options.CacheBytes, options.IsReadOnly));
    }

    [Theory]
    [InlineData("buffer=8M", true)]
    [InlineData("seeks=no", true)]
    [InlineData("damaged=serve", true)]
    [InlineData("ro,noexec,allow_other,allow_suid,context=a,noatime", false)]
    public void A_second_mount_knows_which_options_it_cannot_apply(string list, bool tunesDaemon) =>
        Assert.Equal(tunesDaemon, Parse(list).TunesDaemon);

    [Fact]
    public void The_buffer_may_be_a_share_of_memory_and_seeks_may_be_declared()
    {
        Assert.Equal(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4, Parse("buffer=25%").BufferBytes);
        Assert.Equal(
            [true, false, null],
            [Parse("seeks=yes").Seeks, Parse("seeks=No").Seeks, Parse("seeks=yes,seeks=auto").Seeks]);
    }

    [Fact]
    public void A_later_option_overrides_an_earlier_one() =>
        Assert.Equal(
            MountFlags.NoAtime | MountFlags.NoDev | MountFlags.ReadOnly,
            Parse("rw,noexec,suid", "exec,ro").Flags);

    [Theory]
    [InlineData("nosuid,allow_suid,allow_dev", true, false)]
    [InlineData("nodev,allow_suid,allow_dev", false, true)]
    [InlineData("allow_suid,allow_dev", false, false)]
    public void Nosuid_and_nodev_overrule_what_fstab_allows(string list, bool noSuid, bool noDev)
    {
        var flags = Parse(list).Flags;

        Assert.Equal((noSuid, noDev), (flags.HasFlag(MountFlags.NoSuid), flags.HasFlag(MountFlags.NoDev)));
    }

    [Fact]
    public void Options_for_others_change_nothing() => Assert.Equal(
        Parse("").Flags,
        Parse("defaults,nofail,_netdev,noauto,user,user=anna,relatime,lazytime,"
            + "x-systemd.automount,X-mount.mkdir,comment=a,user_id=0").Flags);

    [Theory]
    [InlineData("trace=\"/a,b c\",ro")]
    [InlineData(@"trace=/a\,b c,ro")]
    public void A_value_may_hold_a_comma(string list) =>
        Assert.Equal(("/a,b c", true), (Parse(list).TracePath, Parse(list).IsReadOnly));

    [Theory]
    [InlineData("commit", "needs a value")]
    [InlineData("commit=0", "from 0.01")]
    [InlineData("commit=NaN", "not a duration")]
    [InlineData("commit=-5", "not a duration")]
    [InlineData("commit=2d", "to a day")]
    [InlineData("cache=1,500M", "thousands or a fraction")]
    [InlineData("burst=lots", "not a size")]
    [InlineData("burst=256", "such as 64M")]
    [InlineData("cache=900P", "of memory")]
    [InlineData("allocator=log", "ffs-realloc")]
    [InlineData("seeks=often", "spinning disk")]
    [InlineData("buffer=0%", "such as 64M or 10%")]
    [InlineData("ro=1", "takes no value")]
    [InlineData("trace=\"open", "open quote")]
    public void A_bad_value_is_explained(string list, string phrase) =>
        Assert.Contains(phrase, Assert.Throws<LimeFsException>(() => Parse(list)).Message, StringComparison.Ordinal);

    private static MountOptions Parse(params string[] lists) =>
        MountOptions.Parse(lists, (name, _) => Assert.Fail($"{name} is unknown."));
}
