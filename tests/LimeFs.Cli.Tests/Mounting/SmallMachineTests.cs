using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

[Collection(nameof(PrivateMachineTests))]
public sealed class SmallMachineTests
{
    [Theory]
    [InlineData("128M", "defaults")]
    [InlineData("1G", "burst=400M,cache=200M,commit=1h")]
    public void A_hundred_writers_that_start_at_once_do_not_kill_a_daemon_with_128_MB(string firstLimit, string options)
    {
        Needs.Root();
        string? parent = FindCgroupParent();
        Needs.That(parent is not null, "a memory cgroup that root may add to");
        using var mount = new TestMount().Format(size: "512M");
        const string Script = """
            group=$1/limefs-test-$$
            mkdir $group
            trap 'kill -KILL $daemon 2> /dev/null || true; wait; rmdir $group' EXIT
            limit=$(ls $group/memory.max $group/memory.limit_in_bytes 2> /dev/null || true)
            echo $2 > $limit
            (echo $BASHPID > $group/cgroup.procs; exec "$LIMEFS" mount --foreground -o restart=no,$3 volume.img mnt) &
            daemon=$!
            until [[ $(findmnt -no FSTYPE mnt) ]]; do kill -0 $daemon; sleep 0.02; done
            echo 128M > $limit
            seq 100 | xargs -P 100 -I N dd if=/dev/zero of=mnt/N bs=1M count=3 status=none
            "$LIMEFS" umount mnt
            wait $daemon
            """;

        ChildProcess.Shell(Script, mount.Scratch.Path, parent!, firstLimit, options).EnsureSuccess();

        Assert.Equal(100 * (3L << 20), new DirectoryInfo(mount.Mount().Path).GetFiles().Sum(file => file.Length));
    }

    // Version 2 gives a group that has processes of its own no children with limits.
    private static string? FindCgroupParent()
    {
        const string Root = "/sys/fs/cgroup";
        const string Delegated = $"{Root}/cgroup.subtree_control";
        string? own = File.ReadLines("/proc/self/cgroup").Select(line => line.Split(':', 3))
            .FirstOrDefault(fields => fields[1] == "memory")?[2];
        string controllers = File.Exists(Delegated) ? File.ReadAllText(Delegated) : "";
        return own is not null ? $"{Root}/memory{own}"
            : controllers.Contains("memory", StringComparison.Ordinal) ? Root
            : null;
    }
}
