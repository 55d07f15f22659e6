using System.Text;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Spooling;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Spools;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Monitoring;
using LimeFs.Fuse.Mounts;

namespace LimeFs.Cli.Status;

/// <summary>Finds out how a volume is: from its daemon's memory if it is mounted, and else from its disk.</summary>
/// <param name="Target">An image, a device or a folder.</param>
/// <param name="Folders">Those that should be getting footage.</param>
/// <param name="Within">The longest that one of them may go without.</param>
/// <param name="Clears">Whether to forget the errors first.</param>
internal sealed record StatusProbe(string Target, IReadOnlyList<string> Folders, TimeSpan Within, bool Clears)
{
    public StatusReport Run()
    {
        MountEntry? mount = null;
        try
        {
            bool isFolder = FileStatus.Of(Target) is { IsFolder: true };
            mount = isFolder
                ? MountTable.FindContaining(Target)
                : DroppedDisk.Find(Target)?.Mount ?? DroppedDisk.FindByOldName(Target) ?? MountClient.FindMount(Target);
            return mount is not null ? AskDaemon(mount, isFolder ? Target : mount.MountPoint)
                : isFolder ? StatusReport.Of(Target, NotMounted())
                : ReadImage();
        }
        catch (Exception failure) when (failure is LimeFsException or IOException or UnauthorizedAccessException)
        {
            var finding = mount is not null && MountPoint.IsDead(mount)
                ? Dropped(mount) ?? Dead(mount)
                : new(Verdict.Unknown, "unreadable", failure.Message);
            return StatusReport.Of(Target, finding);
        }
    }

    private static List<IStatusSection> SectionsOf(VolumeState volume) =>
        [new VolumeSection(volume), new ErrorSection(volume), new OutageSection(volume), new ScrubSection(volume)];

    private static Finding Dead(MountEntry mount) => new(
        Verdict.Failing, "daemon_dead", $"The daemon of {mount.MountPoint} has died, so nothing is recorded.",
        "Mount the volume again, which recovers all that was synced.");

    public static Finding? Dropped(MountEntry mount)
    {
        if (DroppedDisk.Of(mount) is not { } disk)
        {
            return null;
        }

        string folder = VolumeState.Word(mount.MountPoint);
        var (next, remount) = disk.NewDevice is { } device
            ? ("The next mount recovers all that was synced.", $"; limefs mount {VolumeState.Word(device)} {folder}")
            : (disk.StepsAfterUnmount, "");
        return new(
            Verdict.Failing, "disk_gone", disk.WhatHappened,
            $"Stop the recorder, and unmount the volume. {next}", $"limefs umount {folder}{remount}");
    }

    private Finding NotMounted() => new(
        Verdict.Unknown, "not_mounted", $"{Target} is not on a LimeFs mount.",
        "Mount the volume, or name its image or device.");

    private StatusReport AskDaemon(MountEntry mount, string folder)
    {
        // Any other advice would name the device that is gone.
        if (Dropped(mount) is { } dropped)
        {
            return StatusReport.Of(Target, dropped);
        }

        using var daemon = Connect(mount, folder) ?? throw new LimeFsException(
            $"{Target} is mounted on {mount.MountPoint}, under another mount. Unmount that one first.");
        if (Clears)
        {
            daemon.ClearHealth();
        }

        var status = daemon.GetStatus();
        var volume = VolumeState.Of(daemon, status);
        bool isSpooled = status.Wear?.Spool is { SizeBytes: > 0 };
        List<IStatusSection> sections =
        [
            .. SectionsOf(volume),
            new RecordingSection([.. Folders.Select(path => (path, AskLastWrite(mount, folder, path)))], Within),
            AskRules(mount),
            new LoadSection(status, status.StreamCount > 0 ? FileWriters.Find(mount.DeviceNumber) : []),
            new SpoolSection(volume, status.Wear?.Spool),
            .. status.Wear is { } wear ? new[] { new WearSection(wear, status.DeviceWrittenBytes) } : [],
            .. status.Service is { } service ? new[] { new ServiceSection(volume, service, isSpooled) } : [],
        ];
        return new StatusReport(Target, [], sections);
    }

    // Those of the whole volume, whichever folder was named.
    private static RuleSection AskRules(MountEntry mount)
    {
        using var daemon = Connect(mount, mount.MountPoint);
        var rules = daemon?.GetRules(mayRead: false).Rules ?? [];
        return new RuleSection(new RuleReport(Encoding.UTF8.GetBytes(mount.MountPoint), rules));
    }

    private static MountClient? Connect(MountEntry mount, string folder) =>
        MountTable.GetDeviceNumber(folder) == mount.DeviceNumber ? MountClient.TryOpen(folder) : null;

    /// <summary>A path starts at <paramref name="start"/>, unless it is a full one on the mount.</summary>
    private LastWrite? AskLastWrite(MountEntry mount, string start, string path)
    {
        var isOnMount = Path.IsPathRooted(path) && MountTable.GetDeviceNumber(path) == mount.DeviceNumber;
        string folder = isOnMount ? path : Path.Join(start, path);
        var found = FileStatus.Of(folder, out int error);
        if (found is null && error == Tmds.Linux.LibC.EACCES)
        {
            throw new LimeFsException(
                $"No permission to look at {folder}. Run the command with sudo, or as the recorder's user.");
        }

        using var daemon = found is { IsFolder: true } ? Connect(mount, folder) : null;
        return daemon?.GetLastWrite(Within);
    }

    private StatusReport ReadImage()
    {
        using var disk = FileBlockDevice.Open(Target, Clears ? DeviceAccess.Claim : DeviceAccess.Read);
        if (Clears)
        {
            OfflineSpool.Drain(disk);
        }

        var spool = SpoolTarget.Describe(VolumeTarget.ReadSuperblock(disk));
        using var device = SpooledDisk.Over(disk);
        var superblock = VolumeTarget.ReadSuperblock(device);
        var health = HealthStore.Read(device, superblock);
        if (Clears)
        {
            health = superblock.HasUnknownReadOnlyFeatures
                ? throw new LimeFsException($"{Target}: the volume {superblock.WhyReadOnly}.")
                : health.Cleared();
            HealthStore.Write(disk, superblock, health);
        }

        // The repair at the next mount will count it.
        bool hasLostCommits = JournalContents.Read(device, superblock).Damage is not null;
        health = health with { LostCommits = health.LostCommits + (hasLostCommits ? 1 : 0) };
        var readOnly = new VolumeOptions { ReadOnly = true, BackgroundWork = false };
        using var volume = Folders.Count > 0 ? Volume.Open(device, readOnly) : null;
        List<IStatusSection> sections =
        [
            .. SectionsOf(VolumeState.Of(Target, superblock, health)),
            new RecordingSection([.. Folders.Select(path => (path, FindLastWrite(volume!, path)))], Within),
            new SpoolSection(VolumeState.Of(Target, superblock, health), spool),
        ];
        return new StatusReport(Target, [], sections);
    }

    /// <summary>A path starts at the volume's root.</summary>
    private LastWrite? FindLastWrite(Volume volume, string path)
    {
        long folder = InodeRecord.RootNumber;
        foreach (string name in path.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            if (!volume.Names.TryLookup(folder, Encoding.UTF8.GetBytes(name), out var found)
                || found.Record.Type != FileType.Directory)
            {
                return null;
            }

            folder = found.Inode;
        }

        return volume.FindLastWrite(folder, Within);
    }
}
