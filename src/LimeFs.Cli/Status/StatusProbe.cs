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
/// <param name="Recording">The folders that should be getting footage.</param>
/// <param name="History">How much each rule should keep.</param>
/// <param name="Clears">Whether to forget the errors first.</param>
internal sealed record StatusProbe(string Target, RecordingQuery Recording, TimeSpan? History, bool Clears)
{
    /// <summary>Its share of the folders, if it is one of several volumes.</summary>
    private List<(string Path, LastWrite? Last)>? LastWrites { get; init; }

    public static List<StatusReport> RunAll(IReadOnlyList<StatusProbe> probes)
    {
        var shares = probes is [_] ? [null] : RecordingQuery.Share([.. probes.Select(one => one.TryFindLastWrites())]);
        return [.. probes.Zip(shares, (probe, share) => (probe with { LastWrites = share }).Run())];
    }

    private StatusReport Run()
    {
        MountEntry? mount = null;
        try
        {
            mount = FindMount(out bool isFolder);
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

    private MountEntry? FindMount(out bool isFolder) => (isFolder = FileStatus.Of(Target) is { IsFolder: true })
        ? MountTable.FindContaining(Target)
        : DroppedDisk.Find(Target)?.Mount ?? DroppedDisk.FindByOldName(Target) ?? MountClient.FindMount(Target);

    // Whatever goes wrong here goes wrong again in Run, which reports it.
    private List<(string Path, LastWrite? Last)>? TryFindLastWrites()
    {
        try
        {
            if (FindMount(out bool isFolder) is { } mount)
            {
                return AskLastWrites(mount, isFolder ? Target : mount.MountPoint);
            }

            using var disk = FileBlockDevice.Open(Target, DeviceAccess.Read);
            using var device = SpooledDisk.Over(disk);
            return FindLastWrites(device);
        }
        catch (Exception failure) when (failure is LimeFsException or IOException or UnauthorizedAccessException)
        {
            return null;
        }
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
            new RecordingSection(LastWrites ?? AskLastWrites(mount, folder), Recording),
            new RuleSection(AskRules(mount), volume, History),
            new LoadSection(status, status.StreamCount > 0 ? FileWriters.Find(mount.DeviceNumber) : []),
            new SpoolSection(volume, status.Wear?.Spool),
            .. status.Wear is { } wear ? new[] { new WearSection(wear, status.DeviceWrittenBytes) } : [],
            .. status.Service is { } service ? new[] { new ServiceSection(volume, service, isSpooled) } : [],
        ];
        return new StatusReport(Target, [], sections);
    }

    // Those of the whole volume, whichever folder was named.
    private static RuleReport AskRules(MountEntry mount)
    {
        using var daemon = Connect(mount, mount.MountPoint);
        var rules = daemon?.GetRules(mayRead: false).Rules ?? [];
        return new RuleReport(Encoding.UTF8.GetBytes(mount.MountPoint), rules);
    }

    private static MountClient? Connect(MountEntry mount, string folder) =>
        MountTable.GetDeviceNumber(folder) == mount.DeviceNumber ? MountClient.TryOpen(folder) : null;

    /// <summary>A path starts at <paramref name="start"/>, unless it is a full one on the mount.</summary>
    private List<(string Path, LastWrite? Last)> AskLastWrites(MountEntry mount, string start)
    {
        string Resolve(string path) => Path.IsPathRooted(path) && MountTable.GetDeviceNumber(path) == mount.DeviceNumber
            ? path
            : Path.Join(start, path);
        var folders = Recording.Expand(path => Resolve(path) is var parent && Directory.Exists(parent)
            ? Directory.EnumerateDirectories(parent).Select(folder => Path.GetFileName(folder))
            : []);
        return [.. folders.Select(path => (path, AskLastWrite(mount, Resolve(path))))];
    }

    private LastWrite? AskLastWrite(MountEntry mount, string folder)
    {
        var found = FileStatus.Of(folder, out int error);
        if (found is null && error == Tmds.Linux.LibC.EACCES)
        {
            throw new LimeFsException(
                $"No permission to look at {folder}. Run the command with sudo, or as the recorder's user.");
        }

        using var daemon = found is { IsFolder: true } ? Connect(mount, folder) : null;
        return daemon?.GetLastWrite(Recording.Within, Recording.CountsAnyFile);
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
        List<IStatusSection> sections =
        [
            .. SectionsOf(VolumeState.Of(Target, superblock, health)),
            new SpoolSection(VolumeState.Of(Target, superblock, health), spool),
            new RecordingSection(LastWrites ?? FindLastWrites(device), Recording),
        ];
        var unknown = RuleSection.NoHistory("The volume is not mounted", "Mount it, and ask again.");
        return new StatusReport(Target, History is null ? [] : [unknown], sections);
    }

    /// <summary>A path starts at the volume's root.</summary>
    private List<(string Path, LastWrite? Last)> FindLastWrites(IBlockDevice device)
    {
        if (Recording.Folders.Count == 0)
        {
            return [];
        }

        using var volume = Volume.Open(device, new VolumeOptions { ReadOnly = true, BackgroundWork = false });
        var search = volume.Inodes.SearchWrites(volume.Clock, Recording.CountsAnyFile);
        var folders = Recording.Expand(path => FindFolder(volume, path) is { } parent
            ? volume.Names.List(parent, DirectoryEntry.FirstPosition, int.MaxValue)
                .Where(entry => entry.Type == FileType.Directory)
                .Select(entry => Encoding.UTF8.GetString(entry.Name))
            : []);
        LastWrite? Find(string path) =>
            FindFolder(volume, path) is { } folder ? search.FindOnDisk(folder, Recording.Within) : null;
        return [.. folders.Select(path => (path, Find(path)))];
    }

    private static long? FindFolder(Volume volume, string path)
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

        return folder;
    }
}
