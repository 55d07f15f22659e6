using LimeFs.Core;
using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using LimeFs.Fuse.Supervision;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// Mounts a volume, or takes a mount over. Whatever can be refused is refused before the volume is opened, because
/// opening it recovers it, and that writes.
/// </summary>
public static class MountDaemon
{
    private const long LeastReadAheadBytes = 2 << 20;

    // The kernel has two windows of a player under way, and stops reading ahead at 64 requests.
    private const long MostReadAheadBytes = 32 << 20;
    private const int PlayersPerBurst = 8;

    /// <summary>Mounts, and serves until the volume is unmounted and closed.</summary>
    /// <param name="request">What to mount.</param>
    /// <param name="onReady">Called once the mount works.</param>
    /// <param name="stop">Commits and unmounts, even while files are open.</param>
    public static void Run(MountRequest request, Action onReady, CancellationToken stop)
    {
        FuseLibrary.Load();
        Mounter.OpenFuseDevice().Dispose();
        using var service = new MountService(request.Supervisor);
        if (request.Supervisor?.Connection is { } connection)
        {
            TakeOver(request, service, connection, onReady, stop);
        }
        else
        {
            Mount(request, service, onReady, stop);
        }
    }

    private static void Mount(MountRequest request, MountService service, Action onReady, CancellationToken stop)
    {
        var (logger, state) = (request.Logger, service.State);
        var mountPoint = MountPoint.Resolve(request.MountPoint);
        var deadMount = MountPoint.RequireFree(mountPoint);
        if (DroppedDisk.Find(request.Image) is { } dropped && dropped.Mount.MountPoint != deadMount?.MountPoint)
        {
            throw new LimeFsException(dropped.Explanation);
        }

        UnfinishedMove.Find(request.Image)?.Finish();
        using var device = VolumeDevice.Open(request.Image, request.Options.IsReadOnly);
        var options = device.Restrict(request.Options, logger);
        if (device.Superblock.Spool is { } spool)
        {
            VolumeSpools.RequireOutside(options.SpoolPath ?? spool.Path, mountPoint);
            VolumeSpools.RequireOffLimeFs(options.SpoolPath ?? spool.Path);
        }
        else if (options.SpoolPath is not null)
        {
            logger.Warn("spool= is ignored, since the volume has no spool. 'limefs spool add' gives it one.");
        }

        if (options.TracePath is { } tracePath)
        {
            device.TraceTo(tracePath, logger);
        }

        MakeWay(device, deadMount, logger);
        stop.ThrowIfCancellationRequested();
        MemoryShortage.ProtectProcess();
        MemoryShortage.ReturnFreedBuffers();
        using var mountNamespace = SelfWait.HoldMountNamespace();
        using var session = Mounter.Mount(device, mountPoint, options, logger);
        var mount = MountTable.FindByMountPoint(mountPoint)!;
        (state.Image, state.MountPoint, state.DeviceNumber) = (device.Path, mountPoint, mount.DeviceNumber);
        state.Facts.LastCommit = CommitMark.Of(device.Superblock.Commit, records: 0);
        try
        {
            using var volume = new MountedVolume(device, session, service, options, request.Job, logger);
            ShakeHands(session, state, volume.Volume, options);
            service.Supervisor?.NoteMounted(session.Descriptor);
            long playerBytes = (options.BurstBytes ?? 0) / PlayersPerBurst;
            Mounter.TrySetReadAhead(mount, Math.Clamp(playerBytes, LeastReadAheadBytes, MostReadAheadBytes));
            logger.Mounted(volume.Image, mountPoint);
            MountServer.Serve(session, service, volume, options, logger, onReady, stop);
        }
        catch when (!service.IsHandingOver)
        {
            // The connection goes first: unmounting a live one would wait for an answer that no one is left to give.
            var isOurs = session.IsConnected;
            service.Supervisor?.NoteEnding();
            session.Dispose();
            if (isOurs)
            {
                MountServer.Detach(mount.DeviceNumber, path => Unmounter.TryUnmount(path, isLazy: true), logger);
            }

            throw;
        }
    }

    /// <summary>If this fails, the mount stays for the supervisor's next try.</summary>
    private static void TakeOver(
        MountRequest request, MountService service, SafeFileHandle connection, Action onReady, CancellationToken stop)
    {
        var (logger, state, facts) = (request.Logger, service.State, service.State.Facts);
        if (state.NextImage != "" && UnfinishedMove.TryPeek(state.Image).Superblock is { IsRetired: true })
        {
            UnfinishedMove.Find(state.NextImage, state.Image)?.Finish();
            state.Image = state.NextImage;
        }

        using var device = VolumeDevice.Open(state.Image, facts.IsReadOnly);
        if (device.Superblock.Seed != facts.Seed)
        {
            throw new LimeFsException($"{state.Image} now holds another volume.");
        }

        var options = request.Options with
        {
            Flags = (request.Options.Flags & ~MountFlags.ReadOnly) | (facts.IsReadOnly ? MountFlags.ReadOnly : 0),
            CommitInterval = facts.CommitTicks > 0 ? new TimeSpan(facts.CommitTicks) : request.Options.CommitInterval,
        };
        options = device.Restrict(options, logger);
        device.Bay.Claim();
        MemoryShortage.ProtectProcess();
        MemoryShortage.ReturnFreedBuffers();
        using var mountNamespace = SelfWait.HoldMountNamespace();
        using var session = new FuseSession("rw");
        session.Adopt(connection);
        session.Resume(state.InitRequest, facts.UsesWritebackCache);
        using var volume = new MountedVolume(device, session, service, options, request.Job, logger);
        logger.TookOver(volume.Image, state.MountPoint);
        MountServer.Serve(session, service, volume, options, logger, onReady, stop);
    }

    private static void ShakeHands(FuseSession session, MountState state, Volume volume, MountOptions options)
    {
        ref var facts = ref state.Facts;
        (facts.Seed, facts.TransferBytes) = (volume.Superblock.Seed, WorkerPool.TransferBytesFor(volume.Memory));
        (facts.IsReadOnly, facts.UsesWritebackCache) = (options.IsReadOnly, options.UsesWritebackCache);
        facts.IsSynchronous = options.Flags.HasFlag(MountFlags.Synchronous);
        state.InitRequest = session.Handshake(facts.UsesWritebackCache, facts.TransferBytes);
        facts.KernelResends = FuseSession.CanResend(state.InitRequest);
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
}
