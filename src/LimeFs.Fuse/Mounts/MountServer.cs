using LimeFs.Core;
using LimeFs.Format.Control;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Mounts;

/// <summary>Serves a mount until it is unmounted or handed over.</summary>
internal static class MountServer
{
    // A recorder closes its file soon after a failed write, or much later.
    private static readonly TimeSpan FirstRemountWait = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LongestRemountWait = TimeSpan.FromSeconds(2);

    /// <summary>Returns once the volume is closed.</summary>
    public static void Serve(
        FuseSession session,
        MountService service,
        MountedVolume volume,
        MountOptions options,
        ILogger logger,
        Action onReady,
        CancellationToken stop)
    {
        var (supervisor, state) = (service.Supervisor, service.State);
        if (supervisor is not null && !state.Facts.KernelResends)
        {
            // Otherwise the requests that a daemon has read when it dies would wait for ever.
            using var unused = Mounter.OpenFuseDevice();
            session.UseClone(unused);
        }

        var bridge = new VolumeBridge(volume, state, session, options, logger);
        using var hurrying = stop.Register(bridge.Hurry);
        bool handsOver;
        using (var workers = new WorkerPool(session, bridge, volume.MemoryWatch, state))
        {
            volume.ResumeJob();
            workers.AddWorker();
            onReady();
            supervisor?.NoteServing();
            WaitHandle[] ends = [workers.Stopping, stop.WaitHandle];
            handsOver = WaitHandle.WaitAny([.. ends, volume.Failed, service.Handover]) == ends.Length + 1
                && TryDrain(volume.Volume, workers);
            if (!handsOver)
            {
                supervisor?.NoteEnding();
                AwaitEnd(session, state.DeviceNumber, volume, ends);
                Leave(session, state.DeviceNumber, workers, logger);
            }
        }

        volume.Close(handsOver);
        if (handsOver)
        {
            supervisor!.NoteHandedOver();
        }
    }

    /// <summary>False if the volume has failed meanwhile, or was unmounted.</summary>
    private static bool TryDrain(Volume volume, WorkerPool workers)
    {
        try
        {
            // While recorders are still served, so that little is left to write when they wait.
            volume.Checkpoint();
        }
        catch (FileSystemException) when (volume.Failure is not null)
        {
            return false;
        }

        workers.Drain();
        return !workers.IsUnmounted;
    }

    private static void AwaitEnd(FuseSession session, string deviceNumber, MountedVolume volume, WaitHandle[] ends)
    {
        var hasFailed = WaitHandle.WaitAny([.. ends, volume.Failed]) == ends.Length;
        var wait = FirstRemountWait;
        while (hasFailed
            && Environment.IsPrivilegedProcess
            && !ReadOnlyFlag.TrySet(session, deviceNumber)
            && WaitHandle.WaitAny(ends, wait) == WaitHandle.WaitTimeout)
        {
            wait = wait < LongestRemountWait ? wait * 2 : wait;
        }

        WaitHandle.WaitAny(ends);
    }

    /// <summary>Unmounts, unless someone else has.</summary>
    private static void Leave(FuseSession session, string deviceNumber, WorkerPool workers, ILogger logger)
    {
        if (!workers.IsStopping && FindInPlace(deviceNumber) is [var first, ..])
        {
            SelfWait.Call(session, () => Unmounter.Flush(first));

            // A user's unmount is made by another process.
            Detach(
                deviceNumber,
                path => Environment.IsPrivilegedProcess
                    ? SelfWait.Call(session, () => Unmounter.TryUnmount(path, isLazy: true))
                    : Unmounter.TryUnmount(path, isLazy: true),
                logger);
        }
    }

    public static void Detach(string deviceNumber, Func<string, string?> tryUnmount, ILogger logger)
    {
        foreach (var path in FindInPlace(deviceNumber))
        {
            // An unmount may have spread to this one.
            if (IsInPlace(deviceNumber, path) && tryUnmount(path) is { } reason)
            {
                logger.CouldNotUnmount(path, reason);
            }
        }
    }

    /// <summary>The folders that show the volume, the first mount's first.</summary>
    private static List<string> FindInPlace(string deviceNumber) =>
        [.. MountTable.Read()
            .Where(other => other.DeviceNumber == deviceNumber)
            .Select(other => other.MountPoint)
            .Where(path => IsInPlace(deviceNumber, path))];

    // Another's mount may lie on top, or after a lazy unmount have taken the folder.
    private static bool IsInPlace(string deviceNumber, string path) =>
        MountTable.FindByMountPoint(path)?.DeviceNumber == deviceNumber;
}
