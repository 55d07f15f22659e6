using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.FullDisk;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Crash.Tests.Concurrency;

public sealed class ReadInFlightTests
{
    // More than a log's reserve, so that filling the volume has to use some of its blocks.
    private const int FileBytes = 4 << 20;

    public static MatrixTheoryData<VolumeMode, string> EveryWayToFree =>
        new(Enum.GetValues<VolumeMode>(), ["delete", "truncate", "punch", "clean"]);

    [Theory]
    [MemberData(nameof(EveryWayToFree))]
    public async Task A_read_in_flight_pins_its_blocks(VolumeMode mode, string way)
    {
        byte[] content = TestVolume.Pattern(FileBytes, 9);
        var device = new InterceptedDevice(Images.Prepared(Images.Used(mode), volume =>
        {
            volume.Append(volume.Make("/before"), FileBytes);
            volume.Volume.Sync();
            volume.MakeFile("/read", content);
            volume.Volume.Sync();
            volume.Delete("/before");
        }));
        using var volume = new TestVolume(device);
        using var isHeld = new ManualResetEventSlim();
        using var mayGoOn = new ManualResetEventSlim();
        long file = volume.Find("/read");
        var blocks = Assert.Single(volume.ExtentsOf(file)).PhysicalRange;
        bool isReused = false;
        device.Before = (request, range) =>
        {
            isReused |= request == Request.Write && range.Overlaps(blocks);
            if (request == Request.Read && range == blocks && !isHeld.IsSet)
            {
                isHeld.Set();
                mayGoOn.Wait(Patience.ForWhatMustHappen);
            }
        };

        var read = new byte[FileBytes];
        var reader = Patience.Start(() => volume.Volume.Files.Read(file, 0, read));
        Patience.WaitUntil(() => isHeld.IsSet);
        Thread? writing = null;
        var writer = Patience.Start(() =>
        {
            Volatile.Write(ref writing, Thread.CurrentThread);
            Free(volume, file, way);
            volume.Append(volume.Make("/after"));
            volume.Volume.Sync();
        });

        // The pin is all that it can sleep on. After a fixed wait, a slow writer would pass with no pin at all.
        bool IsAsleep() => Volatile.Read(ref writing)?.ThreadState.HasFlag(ThreadState.WaitSleepJoin) == true;
        Patience.WaitUntil(() => writer.IsCompleted || IsAsleep());
        mayGoOn.Set();
        await Patience.Finish(reader, writer);

        Assert.True(content.AsSpan().SequenceEqual(read), "The read got another file's bytes.");
        Assert.True(isReused, "The blocks were never used again, so this shows nothing.");
    }

    private static void Free(TestVolume volume, long file, string way)
    {
        Action free = way switch
        {
            "delete" => () => volume.Delete("/read"),
            "truncate" => () => volume.Volume.Files.Truncate(file, 0),
            "punch" => () => volume.Volume.Files.PunchHole(file, 0, FileBytes),
            _ => () => VolumeCleaner.Clean(volume.Volume, new CleaningOptions { Strategy = CleaningStrategy.Compact }),
        };
        free();
    }
}
