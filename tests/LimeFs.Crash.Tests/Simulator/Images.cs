using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>Volumes to start from. No free block of theirs is zero, so one that shows unwritten is noticed.</summary>
internal static class Images
{
    public const long SmallestBytes = 16 << 20;

    public static MemoryDevice Used(VolumeMode mode, long sizeBytes = SmallestBytes) =>
        Used(mode.On(disk: false), sizeBytes);

    public static MemoryDevice Used(Setup setup, long sizeBytes = SmallestBytes)
    {
        using var volume = setup.Create(sizeBytes);
        var oldFootage = new byte[Blocks.Size];
        Array.Fill(oldFootage, (byte)0xEE);
        foreach (var free in volume.Volume.Layout.GetFreeExtents())
        {
            var blocks = Enumerable.Repeat<ReadOnlyMemory<byte>>(oldFootage, (int)free.Length);
            volume.Device.Write(Blocks.ToBytes(free.Start), [.. blocks]);
        }

        return volume.Memory;
    }

    /// <summary>Full but for holes all over it. "/ballast" is only reserved, so there is little to compare.</summary>
    public static MemoryDevice NearlyFull(VolumeMode mode, int freeBlocks) =>
        NearlyFull(mode.On(disk: false), freeBlocks);

    /// <inheritdoc cref="NearlyFull(VolumeMode, int)"/>
    public static MemoryDevice NearlyFull(Setup setup, int freeBlocks)
    {
        const int Holes = 12;
        return Prepared(Used(setup), volume =>
        {
            long ballast = volume.Make("/ballast");
            long blocks = volume.Volume.GetSpace().AvailableBlocks;
            volume.Volume.Files.Allocate(ballast, 0, Blocks.ToBytes(blocks), keepSize: true);
            for (int hole = 0; hole < Holes; hole++)
            {
                long offset = Blocks.ToBytes(hole * blocks / Holes);
                volume.Volume.Files.PunchHole(ballast, offset, Blocks.ToBytes(freeBlocks / Holes));
            }
        });
    }

    /// <summary>Left by random work and a power cut: several inode blocks, and a record in the journal.</summary>
    public static MemoryDevice Worked(Setup setup, int seed)
    {
        var device = new RecordingDevice(Cut.Of(Used(setup))) { NotesCuts = false };
        using var mount = new RecordedMount(device, options: setup.Options());
        var work = RandomWork.For(mount.Model, seed, 300, maxFileBytes: 30_000)
            .Append(new Operation.Checkpoint())
            .Append(new Operation.Create("/journalled"))
            .Append(new Operation.Write("/journalled", 0, 9000, Seed: 1))
            .Append(new Operation.Sync());
        foreach (var operation in work)
        {
            mount.Apply(operation);
        }

        return mount.Now.Cut.Durable;
    }

    public static MemoryDevice Prepared(MemoryDevice image, Action<TestVolume> prepare)
    {
        using var volume = new TestVolume(image);
        prepare(volume);
        volume.Volume.Close();
        return image;
    }

    public static Snapshot Contents(MemoryDevice image) => Snapshot.Of(ModelReader.Read(image));
}
