using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class RemountTests
{
    [Fact]
    public void A_remount_names_just_the_options_that_it_could_not_apply()
    {
        Needs.Root();
        using var mount = TestMount.Create(options: "cache=32M,seeks=no");

        Assert.Empty(Remount(mount, "cache=32m,seeks=no,damaged=fail,commit=7,noexec,nofail,allow_other"));
        Assert.Contains("cannot apply damaged=serve.", Remount(mount, "cache=32M,damaged=fail,damaged=serve"));
        Assert.Contains(
            "cannot apply allocator=fat,buffer=8M,burst=8M,cache=16M,dirsync,seeks=auto,trace=t,writeback_cache.",
            Remount(mount, "ro,allocator=fat,buffer=8M,burst=8M,cache=16M,dirsync,seeks=auto,trace=t,writeback_cache"));
        Assert.ThrowsAny<IOException>(() => File.Create(mount["f"]));
    }

    [Theory]
    [InlineData("async", "sync", true)]
    [InlineData("sync", "async", false)]
    [InlineData("dirsync", "async", true)]
    public void A_remount_decides_whether_each_change_of_a_name_is_synced(string before, string after, bool isSynced)
    {
        Needs.Root();
        using var mount = TestMount.Create(options: $"commit=86400,{before}");

        Assert.Empty(Remount(mount, after));
        Directory.CreateDirectory(mount["folder"]);
        mount.Kill();

        Assert.Equal(isSynced, Directory.Exists(mount.Mount()["folder"]));
    }

    private static string Remount(TestMount mount, string options) =>
        LimeFsProgram.Run("mount", "-o", $"remount,{options}", mount.Image, mount.Path).EnsureSuccess().Error;
}
