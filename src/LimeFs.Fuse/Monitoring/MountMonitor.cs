using System.Diagnostics;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Disks;
using LimeFs.Layout.Extents;

namespace LimeFs.Fuse.Monitoring;

/// <summary>What <c>limefs status</c> is told of a mount.</summary>
internal sealed class MountMonitor(Volume volume, WatchedDevice device, Func<ServiceStatus> describeService)
    : IStatusTarget
{
    private const int MostStreams = 1024;

    private readonly long _startTimestamp = Stopwatch.GetTimestamp();

    public WriteActivity Writes { get; } = new(folder => volume.Inodes.GetStatus(folder).Record.Parent);

    public MountStatus GetStatus()
    {
        var (space, load, streams) = (volume.GetSpace(), device.GetLoad(), Writes.ListStreams());
        return new MountStatus
        {
            FormatVersion = volume.Superblock.Version,
            CreatedNanoseconds = volume.Superblock.CreatedNanoseconds,
            CapacityBytes = Blocks.ToBytes(space.TotalBlocks),
            AvailableBytes = Blocks.ToBytes(space.AvailableBlocks),
            Failure = volume.Failure,
            NeedsCheck = volume.NeedsCheck,
            BusyShare = load.BusyShare,
            LongestWait = load.LongestWait,
            AcceptedBytes = Writes.AcceptedBytes,
            DeviceWrittenBytes = device.WrittenBytes,
            StreamCount = streams.Count,
            BytesPerSecond = streams.Sum(stream => stream.BytesPerSecond),
            Streams = [.. streams.Take(MostStreams)],
            Health = volume.Health,
            Service = describeService(),
            Wear = new WearStatus(
                Stopwatch.GetElapsedTime(_startTimestamp), volume.Spools.DiskWakeUps, volume.Spools.WrittenBytes,
                VolumeSpools.Describe(volume)),
        };
    }

    public LastWrite GetLastWrite(long folder, TimeSpan enough, bool countsAnyFile)
    {
        var seen = Writes.LastWriteUnder(folder, countsAnyFile);
        return seen.IsExact || seen.Age >= enough
            ? seen
            : volume.Inodes.SearchWrites(volume.Clock, countsAnyFile).FindInMemory(folder, enough) ?? seen;
    }

    public void ClearHealth()
    {
        if (volume.IsReadOnly)
        {
            throw new LimeFsException(
                "The volume is mounted read-only, so its record cannot be changed. "
                + "Unmount it, and run the command on its image.");
        }

        volume.ClearHealth();
    }

    public BlockOwner FindOwner(long block) => volume.FindOwner(block);
}
