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

    [Fact]
    public void A_remount_with_sync_makes_each_change_of_a_name_durable()
    {
        Needs.Root();
        using var mount = TestMount.Create(options: "commit=86400");

        Assert.Empty(Remount(mount, "sync"));
        Directory.CreateDirectory(mount["synced"]);
        Assert.Empty(Remount(mount, "async"));
        Directory.CreateDirectory(mount["unsynced"]);
        mount.Kill();

        Assert.Equal([mount["synced"]], Directory.GetDirectories(mount.Mount().Path));
    }

    private static string Remount(TestMount mount, string options) =>
        LimeFsProgram.Run("mount", "-o", $"remount,{options}", mount.Image, mount.Path).EnsureSuccess().Error;
}
