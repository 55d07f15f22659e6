using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class CommitOptionTests
{
    [Fact]
    public void A_remount_shortens_the_interval()
    {
        Needs.Root();
        using var mount = TestMount.Create(options: "commit=86400");
        using (var daemon = mount.Connect())
        {
            mount.Shell("echo footage > f");

            LimeFsProgram.Run("mount", "-o", "remount,commit=0.05", mount.Image, mount.Path).EnsureSuccess();
            long commits = daemon.GetCounters().Commits;
            mount.Shell("echo more >> f");

            TestData.WaitUntil(
                () => daemon.GetCounters() is { BufferedBytes: 0 } now && now.Commits > commits, "the timer committed");
        }

        mount.UnmountAndCheck();
    }
}
