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

    private static void Run(string script)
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
            using var mount = new TestMount(Path.Combine(host, "volume.img")).Format(size: "128M").Mount("buffer=1M");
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
