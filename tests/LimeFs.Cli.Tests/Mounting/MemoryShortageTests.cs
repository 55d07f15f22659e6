using System.Globalization;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Runs alone: where memory is short, its stalls would make every other test's daemon commit.</summary>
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
            (echo 500 > /proc/self/oom_score_adj; exec "$LIMEFS" mount --foreground -o restart=no volume.img mnt) &
            until [[ $(findmnt -no FSTYPE mnt) ]] && touch mnt/f; do kill -0 $!; sleep 0.02; done
            cat /proc/$!/oom_score_adj
            cat /proc/$!/task/*/stat | awk '/limefs worker/ && !seen++ { print $10 }'
            kill $!; wait $!
            """, mount.Scratch.Path).EnsureSuccess().Output.Split('\n');

        var capabilities = long.Parse(facts[1], NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        var isAllowed = ((capabilities >> ResourceCapability) & 1) != 0;
        Assert.Equal(isAllowed ? "-1000" : facts[0], facts[2]);
        Assert.Equal(isAllowed, (long.Parse(facts[3], CultureInfo.InvariantCulture) & IoFlusher) != 0);
    }

    [Fact]
    public void Stalls_have_buffered_footage_written_out_only_when_memory_is_short()
    {
        Needs.Root();
        Needs.Tool("python3", "unshare", "jq");
        Needs.That(ChildProcess.Run("cat", "/proc/pressure/memory").ExitCode == 0, "a kernel that reports pressure");
        using var mount = new TestMount().Format();

        // The kernel counts waiting for pages that were just reclaimed as a stall. This takes no memory from anyone.
        File.WriteAllText(Path.Combine(mount.Scratch.Path, "thrash.py"), """
            import mmap, os
            MADV_PAGEOUT = 21
            view = mmap.mmap(os.open("mnt/played", os.O_RDWR), 0)
            while True:
                view[::mmap.PAGESIZE]
                view.madvise(MADV_PAGEOUT)
            """);
        const string Script = """
            checkpoints() { "$LIMEFS" info --json mnt | jq .counters.checkpoints; }
            stalled_microseconds() { sed -n '1s/.*total=//p' /proc/pressure/memory; }
            cat /proc/meminfo > meminfo
            mount --bind meminfo /proc/meminfo
            "$LIMEFS" mount --foreground -o restart=no,commit=1000,burst=32M volume.img mnt &
            daemon=$!
            until [[ $(findmnt -no FSTYPE mnt) ]]; do kill -0 $daemon; sleep 0.02; done
            head -c 4M /dev/zero > mnt/played; sync mnt/played; echo footage > mnt/f
            before=$(checkpoints) stalled=$(stalled_microseconds)
            python3 thrash.py &
            trap "kill -KILL $! $daemon; wait" EXIT
            until (($(stalled_microseconds) > stalled + 1000000 && SECONDS > 4)); do sleep 0.1; done
            echo $(($(checkpoints) - before))

            printf 'MemTotal: 1000 kB\nMemAvailable: 200 kB\n' > meminfo
            until (($(checkpoints) > before)); do sleep 0.1; done
            """;

        const string Isolated = """exec unshare --mount --pid --fork --kill-child --mount-proc bash -ec "$1" """;
        var run = ChildProcess.Shell(Isolated, mount.Scratch.Path, Script);
        var checkpointsWithMemoryToSpare = run.EnsureSuccess().Output;

        Assert.Equal("0\n", checkpointsWithMemoryToSpare);
        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void A_kernel_that_reports_no_stalls_has_buffered_footage_written_out_too()
    {
        Needs.Root();
        Needs.Tool("unshare", "jq");
        using var mount = new TestMount().Format();
        const string Script = """
            cat /proc/meminfo > meminfo
            mount --bind meminfo /proc/meminfo
            [[ ! -d /proc/pressure ]] || mount -t tmpfs none /proc/pressure
            "$LIMEFS" mount --foreground -o restart=no,commit=1000,burst=32M volume.img mnt &
            trap "kill -KILL $!; wait" EXIT
            until [[ $(findmnt -no FSTYPE mnt) ]]; do kill -0 $!; sleep 0.02; done
            exec 3> mnt/f
            head -c 4M /dev/zero >&3
            "$LIMEFS" info --json mnt | jq .counters.commits
            sed 's/^MemAvailable:.*/MemAvailable: 200 kB/' meminfo > short
            cat short > meminfo
            until (($("$LIMEFS" info --json mnt | jq .counters.commits) > 0)); do sleep 0.1; done
            """;
        const string Alone = """exec unshare --mount --pid --fork --kill-child --mount-proc bash -ec "$1" """;

        Assert.Equal("0\n", ChildProcess.Shell(Alone, mount.Scratch.Path, Script).EnsureSuccess().Output);
        Assert.Equal(4 << 20, new FileInfo(mount.Mount()["f"]).Length);
    }
}
