using System.Diagnostics;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Processes;
using Xunit;

namespace LimeFs.Testing.Mounts;

/// <summary>
/// A volume on a real mount, with <see cref="LimeFsProgram"/> as its daemon in a process of its own. A daemon that
/// outlives <see cref="Lifetime"/> is killed, which ends every call that hangs on it. Disposing leaves nothing behind.
/// </summary>
public sealed class TestMount : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private ChildProcess? _daemon;
    private Timer? _watchdog;

    /// <summary>Prepares a mount point, and mounts nothing yet. It skips the test where FUSE cannot be used.</summary>
    /// <param name="image">
    /// An image or device that the test owns; null names a new one in <see cref="Scratch"/>.
    /// </param>
    public TestMount(string? image = null)
    {
        Needs.Fuse();
        Needs.That(ChildProcess.Run("test", "-w", "/dev/fuse").ExitCode == 0, "permission to use /dev/fuse");
        Scratch = new TempFolder();
        Image = image ?? Scratch["volume.img"];
        Path = Scratch.CreateFolder("mnt");
    }

    /// <summary>A folder outside the mount, which is removed with it.</summary>
    public TempFolder Scratch { get; }

    public string Image { get; }

    /// <summary>The mount point.</summary>
    public string Path { get; }

    /// <summary>How long each daemon may live. Set it before mounting.</summary>
    public TimeSpan Lifetime { get; set; } = TimeSpan.FromMinutes(5);

    /// <summary>The daemon's. Set it before mounting.</summary>
    public string Executable { get; set; } = LimeFsProgram.Path;

    public bool IsMounted => MountTable.FindByMountPoint(Path) is not null;

    public ChildProcess Daemon => _daemon ?? throw new InvalidOperationException("Nothing was mounted.");

    /// <summary>The path of something on the mount, which need not exist.</summary>
    public string this[string name] => System.IO.Path.Combine(Path, name);

    /// <summary>Formats a sparse image and mounts it.</summary>
    public static TestMount Create(VolumeMode mode = VolumeMode.Extent, string size = "64M", string options = "")
    {
        var mount = new TestMount();
        try
        {
            return mount.Format(mode, size).Mount(options);
        }
        catch
        {
            mount.Dispose();
            throw;
        }
    }

    public TestMount Format(VolumeMode mode = VolumeMode.Extent, string size = "64M")
    {
        string modeName = mode == VolumeMode.Log ? "log" : "extent";
        LimeFsProgram.Run("mkfs", "--mode", modeName, "--size", size, "--sparse", Image).EnsureSuccess();
        return this;
    }

    /// <summary>
    /// Starts a daemon, and returns once it answers. It also follows <see cref="Kill"/>. With <c>restart=yes</c>,
    /// <see cref="Daemon"/> is the supervisor.
    /// </summary>
    public TestMount Mount(string options = "")
    {
        EndDaemon();
        string[] arguments = ["mount", "--foreground", "-o", $"restart=no,{options}", Image, Path];
        var daemon = _daemon = ChildProcess.Start(Executable, arguments);
        _watchdog = new Timer(_ => daemon.Signal("KILL"), null, Lifetime, Timeout.InfiniteTimeSpan);
        while (!Answers())
        {
            Assert.False(daemon.HasExited, daemon.HasExited ? $"The mount failed. {daemon.Wait()}" : null);
            Thread.Sleep(10);
        }

        return this;
    }

    /// <summary>
    /// Runs <c>limefs umount</c>, checks that the daemon ended well, and returns its log in
    /// <see cref="ProcessResult.Error"/>.
    /// </summary>
    public ProcessResult Unmount()
    {
        RunWhenIdle(LimeFsProgram.Path, "umount", Path).EnsureSuccess();
        return Daemon.Wait(Patience).EnsureSuccess();
    }

    /// <summary>Unmounts and mounts again, so that what is read next comes from the image.</summary>
    public void Remount(string options = "")
    {
        Unmount();
        Mount(options);
    }

    /// <summary>Unmounts, and requires that a full fsck finds nothing.</summary>
    public void UnmountAndCheck()
    {
        Unmount();
        LimeFsProgram.Run("fsck", "-n", "-f", Image).EnsureSuccess();
    }

    /// <summary>Ends the daemon with SIGKILL, and leaves its dead mount.</summary>
    public void Kill()
    {
        Daemon.Signal("KILL");
        Daemon.Wait(Patience);
    }

    /// <summary>Runs a bash script in the mount's root, and requires success. $SCRATCH and $LIMEFS are set.</summary>
    public ProcessResult Shell(string script, params IEnumerable<string> arguments) =>
        ChildProcess.Shell($"SCRATCH=$PWD; cd mnt\n{script}", Scratch.Path, arguments).EnsureSuccess();

    public MountClient Connect() =>
        MountClient.TryOpen(Path) ?? throw new InvalidOperationException($"{Path} is not mounted.");

    /// <summary>
    /// Runs a command that needs the mount to be idle. A child that another test is starting holds copies of
    /// this process's open files until its exec, so the mount may be busy for a moment after they were closed.
    /// </summary>
    public static ProcessResult RunWhenIdle(string program, params string[] arguments)
    {
        var clock = Stopwatch.StartNew();
        while (true)
        {
            var result = ChildProcess.Run(program, arguments);
            if (!result.Error.Contains("busy", StringComparison.Ordinal) || clock.Elapsed > TimeSpan.FromSeconds(5))
            {
                return result;
            }

            Thread.Sleep(20);
        }
    }

    public void Dispose()
    {
        EndDaemon();
        bool IsOurs(string mountPoint) => mountPoint.StartsWith(Scratch.Path + '/', StringComparison.Ordinal);

        foreach (var mount in MountTable.Read().Reverse().Where(mount => IsOurs(mount.MountPoint)))
        {
            _ = Environment.IsPrivilegedProcess
                ? ChildProcess.Run("umount", "--lazy", "--no-canonicalize", mount.MountPoint)
                : ChildProcess.Run("fusermount3", "-u", "-z", mount.MountPoint);
        }

        Scratch.Dispose();
    }

    private bool Answers()
    {
        try
        {
            using var client = MountClient.TryOpen(Path);
            return client?.Identify() is not null;
        }
        catch (LimeFsException)
        {
            // The dead mount of the daemon before.
            return false;
        }
    }

    private void EndDaemon()
    {
        _watchdog?.Dispose();
        _daemon?.Dispose();
        _daemon = null;
    }
}
