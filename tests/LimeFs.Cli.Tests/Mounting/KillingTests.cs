using System.Diagnostics;
using LimeFs.Format.Control;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>SIGKILL at the moments when the daemon is all that its mount has left.</summary>
[Collection(nameof(PrivateMachineTests))]
public sealed class KillingTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    [Fact]
    public void The_last_process_of_a_mount_namespace_can_be_killed()
    {
        Needs.LoopDevices();
        Needs.Tool("unshare");
        using var mount = new TestMount().Format();
        const string Script = """
            umount --all --lazy --types fuse.limefs,fuseblk.limefs
            exec "$0" mount --foreground volume.img mnt
            """;
        string[] arguments = ["--mount", "sh", "-c", Script, LimeFsProgram.Path];
        using var daemon = new ChildProcess(new ProcessStartInfo("unshare", arguments)
        {
            WorkingDirectory = mount.Scratch.Path,
        });
        var inside = $"/proc/{daemon.Id}/root{mount.Path}";
        WaitUntil(
            () => MountTable.GetDeviceNumber(inside) is { } device && device != MountTable.GetDeviceNumber(mount.Path),
            "it was mounted");
        using (new ConnectionAbort(mount.Scratch, MountTable.GetDeviceNumber(inside)!))
        {
            ChildProcess.Shell("echo footage > $1/f; sync $1/f", "/", inside).EnsureSuccess();

            daemon.Signal("KILL");

            daemon.Wait(Patience).EnsureExitCode(128 + LibC.SIGKILL);
        }

        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void A_daemon_that_waits_for_its_own_unmount_can_be_killed()
    {
        Needs.LoopDevices();
        using var mount = TestMount.Create(size: "128M", options: "commit=1000,burst=64M");
        using var abort = new ConnectionAbort(mount.Scratch, MountTable.GetDeviceNumber(mount.Path)!);
        mount.Shell("head -c 48M /dev/zero > f");

        // Writing all that out keeps its own request waiting for long enough to be seen.
        mount.Daemon.Signal("TERM");
        while (!mount.Daemon.HasExited && !WaitsForReply(mount.Daemon))
        {
            Thread.Yield();
        }

        mount.Daemon.Signal("KILL");

        Assert.Contains(mount.Daemon.Wait(Patience).ExitCode, (int[])[0, 128 + LibC.SIGKILL]);
    }

    private static bool WaitsForReply(ChildProcess daemon)
    {
        try
        {
            return Directory.EnumerateDirectories($"/proc/{daemon.Id}/task")
                .Select(thread => File.ReadAllText($"{thread}/wchan"))
                .Any(place => place == "request_wait_answer" || place.Contains("fuse", StringComparison.Ordinal));
        }
        catch (IOException)
        {
            // A thread has ended.
            return false;
        }
    }
}
