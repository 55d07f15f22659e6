using System.Globalization;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Alone, because memory pressure has every other test's daemon commit too.</summary>
[Collection(nameof(PrivateMachineTests))]
public sealed class MemoryShortageTests
{
    private const int ResourceCapability = 24;

    // PF_MEMALLOC_NOIO, among the flags in /proc/PID/stat.
    private const long IoFlusher = 0x80000;

    [Fact]
    public void The_daemon_takes_all_the_protection_that_it_is_allowed()
    {
        Needs.Root();
        using var mount = new TestMount().Format();

        var facts = ChildProcess.Shell("""
            (echo 0 > /proc/self/oom_score_adj) 2> /dev/null && echo 0 || echo 500
            awk '/^CapEff/ { print $2 }' /proc/self/status
            (echo 500 > /proc/self/oom_score_adj; exec "$LIMEFS" mount --foreground volume.img mnt) &
            until [[ $(findmnt -no FSTYPE mnt) ]] && touch mnt/f; do kill -0 $!; sleep 0.02; done
            cat /proc/$!/oom_score_adj
            cat /proc/$!/task/*/stat | awk '/limefs worker/ && !seen++ { print $10 }'
            kill $!; wait $!
            """, mount.Scratch.Path).EnsureSuccess().Output.Split('\n');

        var isAllowed = ((long.Parse(facts[1], NumberStyles.HexNumber, CultureInfo.InvariantCulture) >> ResourceCapability) & 1) != 0;
        Assert.Equal(isAllowed ? "-1000" : facts[0], facts[2]);
        Assert.Equal(isAllowed, (long.Parse(facts[3], CultureInfo.InvariantCulture) & IoFlusher) != 0);
    }

    [Fact]
    public void Memory_pressure_has_buffered_footage_written_out()
    {
        Needs.Root();
        Needs.Tool("python3");
        Needs.That(ChildProcess.Run("cat", "/proc/pressure/memory").ExitCode == 0, "a kernel that reports pressure");
        using var mount = TestMount.Create(options: "commit=1000,burst=32M");
        mount.Shell("head -c 4M /dev/zero > played; sync played; echo footage > f");
        using (var daemon = mount.Connect())
        {
            var commits = daemon.GetCounters().Commits;

            // Waiting for pages that were just reclaimed is what the kernel counts as pressure. It takes no memory from anyone.
            using var thrashing = ChildProcess.Start("python3", "-c", """
                import mmap, os, sys
                MADV_PAGEOUT = 21
                view = mmap.mmap(os.open(sys.argv[1], os.O_RDWR), 0)
                while True:
                    view[::mmap.PAGESIZE]
                    view.madvise(MADV_PAGEOUT)
                """, mount["played"]);
            WaitUntil(() => daemon.GetCounters().Commits > commits, "the daemon committed");
        }

        mount.Kill();
        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
    }
}
