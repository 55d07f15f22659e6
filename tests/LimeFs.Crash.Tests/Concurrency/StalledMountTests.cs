using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Crash.Tests.Concurrency;

/// <summary>Requests that wait for a disk which does not answer. Freezing the image's filesystem stalls it.</summary>
public sealed class StalledMountTests
{
    private const string Stall = """
        host=$1 daemon=$2
        await_kernel() { until grep -q request_wait_answer "/proc/$1/wchan"; do sleep 0.05; done; }
        await_end() { timeout 50 tail --pid "$1" --sleep-interval 0.1 --follow /dev/null; }
        head -c 3000000 /dev/urandom >"$SCRATCH/footage"
        touch first; sync first
        fsfreeze --freeze "$host"

        """;

    [Theory]
    [InlineData("bs=4k count=1 conv=fsync", 4096)]
    [InlineData("bs=64k count=4", 256 << 10)]
    public void More_waiting_requests_than_there_are_workers_hold_up_no_other(string how, int bytes) => Run($$"""
        for camera in {1..160}; do
            dd if="$SCRATCH/footage" of="$camera" {{how}} status=none &
            cameras+=($!)
        done
        until (($(ls | wc -l) == 161 && $(grep -l request_wait_answer $(printf '/proc/%s/wchan ' "${cameras[@]}") |
            wc -l) > 130)); do sleep 0.1; done
        timeout 50 ls -l >/dev/null
        timeout 50 df . >/dev/null
        (($(ls "/proc/$daemon/task" | wc -l) < 110))
        fsfreeze --unfreeze "$host"
        for camera in "${cameras[@]}"; do wait "$camera"; done
        for camera in {1..160}; do head -c {{bytes}} "$SCRATCH/footage" | cmp - "$camera"; done
        """);

    [Theory]
    [InlineData("if=\"$SCRATCH/footage\" count=1 conv=fsync")]
    [InlineData("if=/dev/zero bs=64k")]
    public void A_caller_that_waits_can_be_killed(string how) => Run($"""
        dd of=clip {how} status=none &
        until [[ -s clip ]]; do sleep 0.05; done
        while size=$(stat -c %s clip); sleep 0.5; (($(stat -c %s clip) != size)); do :; done
        await_kernel $!
        kill -KILL $!
        await_end $!
        """);

    [Fact]
    public void Writes_are_parked_and_made_though_no_thread_can_start() => Run("""
        parent=/sys/fs/cgroup
        [[ ! -d $parent/pids ]] || parent+=/pids
        limit=$(mktemp -d "$parent/limefs-test.XXXXXX")
        trap 'echo "$daemon" >"$parent/cgroup.procs"; rmdir "$limit"' EXIT
        echo "$daemon" >"$limit/cgroup.procs"
        echo 1 >"$limit/pids.max"
        dd if="$SCRATCH/footage" of=clip bs=64k status=none &
        until (($(stat -c %s clip 2>/dev/null || echo 0) >= 900000)); do sleep 0.05; done
        await_kernel $!
        sleep 1
        fsfreeze --unfreeze "$host"
        await_end $!
        wait $!
        cmp "$SCRATCH/footage" clip
        """);

    // dd takes this signal to print its counts, and goes on.
    [Fact]
    public void A_writer_that_is_signalled_while_it_waits_loses_nothing() => Run("""
        dd if="$SCRATCH/footage" of=clip bs=64k conv=fsync 2>"$SCRATCH/counts" &
        until (($(stat -c %s clip 2>/dev/null || echo 0) >= 900000)); do sleep 0.05; done
        for round in 1 2 3 4; do
            await_kernel $!
            kill -USR1 $!
            until (($(grep -c 'records out' "$SCRATCH/counts") == round)); do sleep 0.05; done
        done
        fsfreeze --unfreeze "$host"
        wait $!
        cmp "$SCRATCH/footage" clip
        """);

    // Each would get EINTR if its sync gave way, and write its bytes again.
    [Theory]
    [InlineData("oflag=append,sync", "")]
    [InlineData("oflag=append", ",sync")]
    [InlineData("oflag=append,dsync", ",writeback_cache")]
    public void A_synchronous_append_is_made_once_whatever_signal_comes(string how, string options) => Run(
        $"""
        dd if="$SCRATCH/footage" of=first bs=4096 count=1 {how} conv=notrunc 2>/dev/null &
        until (($(stat -c %s first) > 0)); do sleep 0.05; done
        await_kernel $!
        kill -USR1 $!
        sleep 3
        fsfreeze --unfreeze "$host"
        wait $!
        (($(stat -c %s first) == 4096))
        """,
        options);

    [Fact]
    public void A_pause_fails_no_sync_and_a_kill_after_it_still_ends_one() => Run("""
        echo more >first
        sync first & paused=$!
        await_kernel $paused
        echo more >second
        sync second & killed=$!
        await_kernel $killed
        kill -STOP $paused $killed
        sleep 2
        kill -CONT $paused
        kill -KILL $killed
        await_end $killed
        fsfreeze --unfreeze "$host"
        wait $paused
        """);

    private static void Run(string script, string options = "")
    {
        Needs.Root();
        Needs.Tool("fsfreeze", "mkfs.ext4");
        using var scratch = new TempFolder();
        using var disk = new TestLoopDevice(scratch.CreateSparseFile("host.img", 256 << 20));
        string host = scratch.CreateFolder("host");
        ChildProcess.Run("mkfs.ext4", "-q", "-O", "^has_journal", disk.Path).EnsureSuccess();
        ChildProcess.Run("mount", disk.Path, host).EnsureSuccess();
        try
        {
            using var mount = new TestMount(Path.Combine(host, "volume.img"));
            mount.Format(size: "128M").Mount($"buffer=1M{options}");
            try
            {
                mount.Shell(Stall + script, host, $"{mount.Daemon.Id}");
            }
            finally
            {
                ChildProcess.Run("fsfreeze", "--unfreeze", host);
            }

            mount.UnmountAndCheck();
        }
        finally
        {
            ChildProcess.Run("umount", "--lazy", host);
        }
    }
}
