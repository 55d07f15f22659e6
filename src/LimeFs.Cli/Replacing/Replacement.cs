using LimeFs.Cli.Frame;
using LimeFs.Cli.Spooling;
using LimeFs.Cli.Status;
using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Text;
using LimeFs.Fuse.Disks;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Replacing;

/// <summary>What a move has come to.</summary>
internal sealed record MoveResult(string OldImage, VolumeState Volume, MoveTally Tally);

/// <summary>Moves what a path names: a mounted volume through its daemon, or an image directly.</summary>
/// <param name="Source">An image, a device or a folder.</param>
/// <param name="Target">The new disk.</param>
/// <param name="Force">Whether that may hold data.</param>
/// <param name="Yes">Whether to go ahead unasked.</param>
internal sealed record Replacement(string Source, string Target, bool Force, bool Yes)
{
    public MoveResult Run(CancellationToken cancellation)
    {
        using var daemon = VolumeTarget.ConnectIfLive(Source);
        return daemon is null ? MoveImage(cancellation) : MoveMount(daemon, cancellation);
    }

    private static MoveTally ShowProgress(Func<Action<MoveTally>, MoveTally> move) =>
        Output.ProgressBar.Run("Copying", show => move(tally =>
            show(tally.CopiedBytes / Math.Max(1.0, tally.CopiedBytes + tally.LeftBytes))));

    private MoveResult MoveMount(MountClient daemon, CancellationToken cancellation)
    {
        var (identity, status) = (daemon.Identify(), daemon.GetStatus());
        RequireMovable(
            status.Service is null ? "is served by an older daemon; unmount it and mount it again"
            : status.Failure is not null ? "has failed; unmount it, and run the command on its disk"
            : MountTable.AreSameStorage(identity.Image, Target) ? $"is on {Target} already"
            : identity.IsReadOnly ? "is mounted read-only; unmount it, and run the command on its disk"
            : null,
            status.FormatVersion);

        // It is refused to strangers and while the disk is away, which is better found out before erasing.
        daemon.GetFixedOptions();
        var disk = Prepare(identity.Image, NewDisk.Check(Target, identity.Uuid, identity.SizeBytes, daemon.Mount));
        try
        {
            var tally = ShowProgress(show => MoveJob.DecodeReport(DaemonJob.Follow(
                daemon, MoveJob.EncodeRequest(disk.Path), "copying", report => show(MoveJob.DecodeReport(report)),
                cancellation)));
            return new MoveResult(identity.Image, VolumeState.Of(daemon, daemon.GetStatus()), tally);
        }
        catch (DaemonGoneException error)
        {
            throw new LimeFsException(
                $"The mount has ended during the move. The volume is still on {identity.Image}, "
                + $"unless 'limefs info' there says that it has moved: then it is on {disk.Path}.",
                error);
        }
    }

    private MoveResult MoveImage(CancellationToken cancellation)
    {
        if (UnfinishedMove.Find(Target, Source) is { } unfinished)
        {
            return Finish(unfinished);
        }

        var old = FileBlockDevice.Open(Source, DeviceAccess.Claim);
        using var bay = new DiskBay(old, DeviceAccess.Write);
        var superblock = VolumeTarget.ReadSuperblock(old);
        RequireMovable(superblock.HasUnknownReadOnlyFeatures ? superblock.WhyReadOnly : null, superblock.Version);
        if (superblock.Spool is { } spool && MountTable.AreSameStorage(spool.Path, Target))
        {
            throw new LimeFsException($"{Target} is the volume's spool. Name another disk.");
        }

        OfflineSpool.Drain(bay, cancellation);
        string oldImage = bay.Path;
        long volumeBytes = Blocks.ToBytes(superblock.TotalBlocks);
        var disk = Prepare(oldImage, NewDisk.Check(Target, superblock.Uuid, volumeBytes, mount: null));
        using var volume = Volume.Open(bay, new VolumeOptions { BackgroundWork = false });
        try
        {
            var tally = ShowProgress(show => MoveJob.Run(volume, bay, disk.Path, show, cancellation));
            volume.Close();
            return new MoveResult(oldImage, VolumeState.Of(bay.Path, volume.Superblock, volume.Health), tally);
        }
        catch (Exception error) when (error is OperationCanceledException or IOException && volume.Failure is null)
        {
            volume.Close();
            throw;
        }
    }

    private MoveResult Finish(UnfinishedMove unfinished)
    {
        unfinished.Finish();
        using var disk = FileBlockDevice.Open(Target, DeviceAccess.Claim);
        var grown = VolumeTarget.Change(disk, volume => volume.Grow());
        var volume = VolumeState.Of(Target, grown, Format.Health.HealthStore.Read(disk, grown));
        return new MoveResult(Source, volume, new MoveTally(0, 0, 0));
    }

    private void RequireMovable(string? obstacle, uint formatVersion)
    {
        obstacle ??= formatVersion < 2 ? "is of format 1; unmount it, and run 'limefs upgrade' on it first" : null;
        if (obstacle is not null)
        {
            throw new LimeFsException($"{Source}: the volume {obstacle}.");
        }
    }

    private NewDisk Prepare(string oldImage, NewDisk disk)
    {
        if (!Yes)
        {
            var (old, next) = (NameText.ForTerminal(oldImage), NameText.ForTerminal(disk.Path));
            Confirmation.Require(
                $"Erase {next}, move the volume there, and leave {old} read-only?",
                $"{next} would be erased, and {old} left read-only");
        }

        if (!disk.IsPrepared)
        {
            disk.Prepare(Force);
        }

        return disk;
    }
}
