using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Crash.Tests.Faults;

/// <summary>One workload, from mount to unmount, run again with each of its requests failing in turn.</summary>
public sealed class EveryRequestTests
{
    public static MatrixTheoryData<Setup, Request> EveryKind =>
        new([Setup.Extent, Setup.Log, Setup.ExtentOnDisk], Enum.GetValues<Request>());

    [Theory]
    [MemberData(nameof(EveryKind))]
    public void The_Nth_request_fails_for_every_N(Setup setup, Request kind) =>
        ForEveryFault(setup, (device, request, number) => request == kind && device.Count(kind) == number);

    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_device_vanishes_at_its_Nth_request_for_every_N(VolumeMode mode) =>
        ForEveryFault(
            mode.On(disk: mode == VolumeMode.Log),
            (device, _, number) => Enum.GetValues<Request>().Sum(device.Count) >= number);

    private static void ForEveryFault(Setup setup, Func<InterceptedDevice, Request, int, bool> fails)
    {
        long runs = 0;
        for (int seed = 0; seed < Effort.Of(1, 2); seed++)
        {
            var image = Crashed(setup, seed);
            for (int number = 1; ; number++, runs++)
            {
                var disk = new FaultyDisk(image) { Setup = setup };
                disk.Fails = (request, _) => fails(disk.Device, request, number);
                Run(disk, seed, $"seed {seed}, request {number}");
                if (disk.Faults == 0)
                {
                    break;
                }
            }
        }

        Effort.Report(runs, "runs with a device fault");
    }

    /// <summary>Its mount has a journal to replay, a stale superblock to rewrite and inode blocks to read.</summary>
    private static MemoryDevice Crashed(Setup setup, int seed)
    {
        var image = Images.Worked(setup, seed);
        image.Write(image.SizeBytes - Blocks.Size, new byte[Blocks.Size]);
        return image;
    }

    private static void Run(FaultyDisk disk, int seed, string context)
    {
        using var mount = TryMount(disk);
        if (mount is null)
        {
            return;
        }

        var cleaning = new CleaningOptions { Strategy = CleaningStrategy.Defragment };
        var clean = new Maintenance("clean", driver => VolumeCleaner.Clean(driver.Volume, cleaning), Syncs: false);
        var work = RandomWork.For(mount.Model, seed + 100, Effort.Of(40, 150), maxFileBytes: 20_000);
        foreach (var operation in work.Append(new Operation.Sync()).Append(clean))
        {
            TryApply(disk, mount, operation);
            if (mount.Volume.Failure is not null)
            {
                AssertTurnedReadOnly(disk, mount);
                break;
            }

            Assert.True(
                disk.RequestsAfterLoss is null,
                $"{context}: {operation} lost a write, and the volume is still writable.");
        }

        bool hadFailed = mount.Volume.Failure is not null;
        bool closedWell = TryApply(disk, mount, Maintenance.Unmount);
        bool hasFailed = hadFailed || disk.RequestsAfterLoss is not null;
        Assert.False(closedWell && hasFailed, $"{context}: unmount hid the failure.");
        Assert.Equal(0, disk.RequestsAfterLoss ?? 0);

        // Every sync that returned has moved the promise on, so a false success shows here.
        new PowerCutSimulator(seed).Verify([mount.Now], context);
    }

    private static RecordedMount? TryMount(FaultyDisk disk)
    {
        var before = disk.Recorder.CutNow().Durable;
        try
        {
            return disk.Mount();
        }
        catch (Exception error) when (error is IOException or LimeFsException && disk.Faults > 0)
        {
            var after = disk.Recorder.CutNow().Durable;
            TestVolume.AssertClean(after);
            Assert.Null(Images.Contents(before).FindDifference(Images.Contents(after)));
            return null;
        }
    }

    private static bool TryApply(FaultyDisk disk, RecordedMount mount, Operation operation)
    {
        try
        {
            mount.Apply(operation);
            return true;
        }
        catch (FileSystemException error) when (disk.Faults > 0)
        {
            Assert.Equal(Errno.InputOutput, error.Error);
            Assert.Contains(disk.Log, line => line.Contains(FaultyDisk.Cause, StringComparison.Ordinal));
            return false;
        }
        catch (VolumeDamagedException) when (disk.Faults > 0 && operation is Maintenance { Name: "clean" })
        {
            // A tree block could not be read, and the cleaner moves nothing until fsck has looked.
            return false;
        }
    }

    private static void AssertTurnedReadOnly(FaultyDisk disk, RecordedMount mount)
    {
        Assert.True(mount.Volume.IsReadOnly);
        Assert.Single(disk.Log, line =>
            line.Contains("read-only", StringComparison.Ordinal)
            && line.Contains(FaultyDisk.Cause, StringComparison.Ordinal));
        var file = new NewInode(InodeRecord.ModeOf(FileType.Regular, 0));
        TestVolume.AssertFails(Errno.ReadOnly, () => mount.Volume.Names.Create(TestVolume.Root, [1], file));
        TryApply(disk, mount, new Operation.Sync());

        // A read may fail now, but it may not show what lay in a block before.
        foreach (var (path, node) in mount.Model.Walk().Where(entry => entry.Node.Type == FileType.Regular))
        {
            var error = Record.Exception(() => Assert.Equal(node.Content, mount.Paths.ReadAll(path)));
            Assert.True(error is null or FileSystemException { Error: Errno.InputOutput }, $"{path}: {error}");
        }
    }
}
