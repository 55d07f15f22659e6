using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// The life of a mount. Whatever can be refused is refused before the volume is opened, because opening it
/// recovers it, and that writes.
/// </summary>
public static class MountDaemon
{
    private const long LeastReadAheadBytes = 2 << 20;

    // The kernel has two windows of a player under way, and stops reading ahead at 64 requests.
    private const long MostReadAheadBytes = 32 << 20;
    private const int PlayersPerBurst = 8;

    // A recorder closes its file soon after a failed write, or much later.
    private static readonly TimeSpan FirstRemountWait = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LongestRemountWait = TimeSpan.FromSeconds(2);

    /// <summary>Mounts, and serves until the volume is unmounted and closed.</summary>
    /// <param name="request">What to mount.</param>
    /// <param name="onReady">Called once the mount works.</param>
    /// <param name="stop">Commits and unmounts, even while files are open.</param>
    public static void Run(MountRequest request, Action onReady, CancellationToken stop)
    {
        var logger = request.Logger;
        FuseLibrary.Load();
        Mounter.OpenFuseDevice().Dispose();
        var mountPoint = MountPoint.Resolve(request.MountPoint);
        var deadMount = MountPoint.RequireFree(mountPoint);
        if (DroppedDisk.Find(request.Image) is { } dropped && dropped.Mount.MountPoint != deadMount?.MountPoint)
        {
            throw new LimeFsException(dropped.Explanation);
        }

        using var device = VolumeDevice.Open(request.Image, request.Options.IsReadOnly);
        var options = device.Restrict(request.Options, logger);
        if (options.TracePath is { } tracePath)
        {
            device.TraceTo(tracePath, logger);
        }

        MakeWay(device, deadMount, logger);
        stop.ThrowIfCancellationRequested();
        MemoryShortage.ProtectProcess();
        MemoryShortage.ReturnFreedBuffers();
        using var mountNamespace = SelfWait.HoldMountNamespace();
        var session = Mounter.Mount(device, mountPoint, options, logger);
        var mount = MountTable.FindByMountPoint(mountPoint)!;
        try
        {
            using var volume = new MountedVolume(device, session, options, request.Job, logger);
            Serve(session, mount, volume, options, logger, onReady, stop);
            volume.Close();
        }
        catch
        {
            // The connection goes first: unmounting a live one would wait for an answer that no one is left to give.
            var isOurs = session.IsConnected;
            session.Dispose();
            if (isOurs)
            {
                Detach(mount, path => Unmounter.TryUnmount(path, isLazy: true), logger);
            }

            throw;
        }
        finally
        {
            session.Dispose();
        }
    }

    private static void MakeWay(VolumeDevice device, MountEntry? deadMount, ILogger logger)
    {
        if (deadMount is not null)
        {
            // A dead mount that pins this very disk stays: without it, its users' paths would lead to the disk beneath.
            if (Unmounter.TryUnmount(deadMount.MountPoint, isLazy: false) is not null)
            {
                device.RequireUnclaimed();
                Unmounter.Clear(deadMount);
            }

            logger.ClearedDeadMount(deadMount.MountPoint);
        }

        device.RequireUnclaimed();
    }

    private static void Serve(
        FuseSession session,
        MountEntry mount,
        MountedVolume volume,
        MountOptions options,
        ILogger logger,
        Action onReady,
        CancellationToken stop)
    {
        session.Handshake(options.UsesWritebackCache, WorkerPool.TransferBytesFor(volume.Volume.Memory));
        long playerBytes = (options.BurstBytes ?? 0) / PlayersPerBurst;
        var readAheadBytes = (int)Math.Clamp(playerBytes, LeastReadAheadBytes, MostReadAheadBytes);
        Mounter.TrySetReadAhead(mount, readAheadBytes);
        var handles = new HandleTable(volume.Volume.Inodes, volume.Monitor.Writes);
        var bridge = new VolumeBridge(volume, handles, session, options, logger);
        using var workers = new WorkerPool(session, bridge, volume.MemoryWatch);
        workers.AddWorker();
        logger.Mounted(volume.Image, mount.MountPoint);
        onReady();
        AwaitEnd(session, mount, volume, [workers.Stopping, stop.WaitHandle]);
        if (!workers.IsStopping && FindInPlace(mount) is [var first, ..])
        {
            SelfWait.Call(session, () => Unmounter.Flush(first));

            // A user's unmount is made by another process.
            Detach(
                mount,
                path => Environment.IsPrivilegedProcess
                    ? SelfWait.Call(session, () => Unmounter.TryUnmount(path, isLazy: true))
                    : Unmounter.TryUnmount(path, isLazy: true),
                logger);
        }
    }

    private static void AwaitEnd(FuseSession session, MountEntry mount, MountedVolume volume, WaitHandle[] ends)
    {
        var hasFailed = WaitHandle.WaitAny([.. ends, volume.Failed]) == ends.Length;
        var wait = FirstRemountWait;
        while (hasFailed
            && Environment.IsPrivilegedProcess
            && !ReadOnlyFlag.TrySet(session, mount.DeviceNumber)
            && WaitHandle.WaitAny(ends, wait) == WaitHandle.WaitTimeout)
        {
            wait = wait < LongestRemountWait ? wait * 2 : wait;
        }

        WaitHandle.WaitAny(ends);
    }

    private static void Detach(MountEntry mount, Func<string, string?> tryUnmount, ILogger logger)
    {
        foreach (var path in FindInPlace(mount))
        {
            // An unmount may have spread to this one.
            if (IsInPlace(mount, path) && tryUnmount(path) is { } reason)
            {
                logger.CouldNotUnmount(path, reason);
            }
        }
    }

    /// <summary>The folders that show the volume, the first mount's first.</summary>
    private static List<string> FindInPlace(MountEntry mount) =>
        [.. MountTable.Read()
            .Where(other => other.DeviceNumber == mount.DeviceNumber)
            .Select(other => other.MountPoint)
            .Where(path => IsInPlace(mount, path))];

    // Another's mount may lie on top, or after a lazy unmount have taken the folder.
    private static bool IsInPlace(MountEntry mount, string path) =>
        MountTable.FindByMountPoint(path)?.DeviceNumber == mount.DeviceNumber;
}
