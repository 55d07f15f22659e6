using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Cleaning;

public sealed class CleanPriorityTests
{
    [Fact]
    public void The_daemons_job_is_as_nice_as_the_command_and_its_other_threads_are_not()
    {
        using var image = new UntidyImage(sizeBytes: 96 << 20, share: 0.9);
        using var mount = new TestMount(image.Path).Mount();
        using var daemon = mount.Connect();
        using var cleaner = ChildProcess.Start(
            "nice", "-n", "3", LimeFsProgram.Path, "clean", "--strategy", "defragment", "--memory", "4K", mount.Path);
        Assert.True(SpinWait.SpinUntil(() => daemon.GetCounters().Commits > 0, TimeSpan.FromMinutes(1)));

        // Field 19 of stat, counted from the end of the thread's name.
        var nicer = ChildProcess.Shell(
            """sed -E 's/.*\((.*)\)( \S+){16} (\S+).*/\3 \1/' /proc/"$1"/task/*/stat | grep -v "^$(nice) " """,
            "/",
            $"{mount.Daemon.Id}");

        var thread = Assert.Single(nicer.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries));
        Assert.EndsWith(" limefs job", thread, StringComparison.Ordinal);
    }
}
