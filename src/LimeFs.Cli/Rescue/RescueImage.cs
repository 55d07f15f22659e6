using LimeFs.Cli.Output;
using LimeFs.Cli.Status;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Rescue;

/// <summary>The volume in an image, for reading. In the image of a whole disk, that is its partition.</summary>
internal sealed class RescueImage(FileBlockDevice file, Partition place) : IBlockDevice
{
    public string Path => file.Path;

    public long SizeBytes => place.SizeBytes;

    /// <summary>Where on its disk the volume starts.</summary>
    public long StartOnDiskBytes => file.PartitionStartBytes + place.StartBytes;

    public static RescueImage Open(string path, DeviceAccess access = DeviceAccess.Read)
    {
        var file = FileBlockDevice.OpenAnyContent(path, access);
        try
        {
            switch (FindPartitions(file))
            {
                case []:
                    return new RescueImage(file, Whole(file));

                // The lock on a disk does not show that one of its partitions is mounted.
                case [var only] when !file.IsBlockDevice:
                    Messages.Print($"{path} is a whole disk. Reading {Describe(only)}.");
                    return new RescueImage(file, only.Place);
                case var found:
                    throw NameTheWayIn(file, found);
            }
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>For a command that cannot work inside a partition.</summary>
    public static void RefuseWholeDisk(string path)
    {
        using var file = FileBlockDevice.OpenAnyContent(path, DeviceAccess.Peek);
        if (FindPartitions(file) is [_, ..] found)
        {
            throw NameTheWayIn(file, found);
        }
    }

    public void Read(long offset, Span<byte> destination) => file.Read(
        offset >= 0 && offset <= SizeBytes - destination.Length
            ? place.StartBytes + offset
            : throw new IOException(
                $"{Path} has no {destination.Length} bytes at {offset}: it ends at {SizeBytes}. "
                + "Check that it is whole.",
                Tmds.Linux.LibC.EIO),
        destination);

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts) =>
        throw new NotSupportedException("A rescue only reads.");

    public void Flush()
    {
    }

    public void Dispose() => file.Dispose();

    private static Partition Whole(FileBlockDevice file) => new(Number: null, StartBytes: 0, file.SizeBytes);

    /// <summary>
    /// A table spares a whole disk's later superblock copies. If there is a volume on either side of it, the one that
    /// was made last is meant.
    /// </summary>
    private static List<(Partition Place, Superblock Volume)> FindPartitions(FileBlockDevice file)
    {
        var whole = TryRead(file, Whole(file));
        return whole?.Copies[0].Content is not null ? [] :
        [
            .. from place in PartitionTable.Read(file)
               let volume = TryRead(file, place)?.Newest
               where volume is not null
                   && (whole is null
                       || (place.Number is not null && volume.CreatedNanoseconds > whole.Newest.CreatedNanoseconds))
               select (place, volume),
        ];
    }

    private static SuperblockSet? TryRead(FileBlockDevice file, Partition place)
    {
        try
        {
            return SuperblockSet.ReadAny(new RescueImage(file, place));
        }
        catch (Exception failure) when (failure is LimeFsException or IOException)
        {
            return null;
        }
    }

    private static string Describe((Partition Place, Superblock Volume) found) =>
        $"the volume{(found.Volume.Label is "" ? "" : $" '{found.Volume.Label}'")} of "
        + $"{ByteSize.Format(found.Place.SizeBytes)} "
        + (found.Place.Number is { } number ? $"in partition {number}" : $"at byte {found.Place.StartBytes}");

    private static LimeFsException NameTheWayIn(FileBlockDevice file, List<(Partition Place, Superblock Volume)> found)
    {
        var ways = found.Select(one => $"For {Describe(one)}, name "
            + (file.IsBlockDevice && one.Place.Number is not null ? "that partition's device, or " : "")
            + $"the device that 'sudo losetup --find --show --offset {one.Place.StartBytes} "
            + $"--sizelimit {one.Place.SizeBytes} {VolumeState.Word(file.Path)}' prints.");
        return new LimeFsException($"{file.Path} is a whole disk. {string.Join(' ', ways)}");
    }
}
