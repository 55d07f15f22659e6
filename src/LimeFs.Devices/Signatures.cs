using System.Globalization;
using System.Runtime.InteropServices;
using LimeFs.Format.Text;

namespace LimeFs.Format.Devices;

/// <summary>Finds and wipes other filesystems, partition tables and arrays, with util-linux's libblkid.</summary>
public static class Signatures
{
    // From blkid.h.
    private const int WantLabel = 1 << 1;
    private const int WantType = 1 << 5;
    private const int WantMagic = 1 << 9;
    private const int AcceptBadChecksum = 1 << 10;
    private const int ForceGpt = 1 << 1;
    private const int WantPartitionMagic = 1 << 3;

    // ZFS has the most: 128 uberblocks in each of four labels.
    private const int MaxWipeRounds = 1024;

    // Superblock.ReservedBlocks, which every format version keeps.
    private const long SuperblockAreaBytes = 1 << 20;

    /// <summary>False on a system without libblkid, where nothing is ever found.</summary>
    public static bool CanProbe { get; } = NativeLibrary.TryLoad("libblkid.so.1", out _);

    /// <summary>The first signature of each format.</summary>
    public static IReadOnlyList<Signature> Find(FileBlockDevice device)
    {
        List<Signature> found = [];
        nint probe = CanProbe && device.SizeBytes > 0 ? Interop.BlkidNewProbe(device.Path) : 0;
        if (probe == 0)
        {
            return found;
        }

        _ = Interop.BlkidSetSuperblocksFlags(probe, WantLabel | WantType | WantMagic | AcceptBadChecksum);
        _ = Interop.BlkidEnablePartitions(probe, 1);
        _ = Interop.BlkidSetPartitionsFlags(probe, ForceGpt | WantPartitionMagic);
        while (Interop.BlkidDoProbe(probe) == 0)
        {
            if (Text(probe, "TYPE") is { } type)
            {
                string description = Text(probe, "LABEL") is { } label ? $"{type} (labelled '{label}')" : type;
                found.Add(Located(probe, description, "SBMAGIC"));
            }
            else if (Text(probe, "PTTYPE") is { } table)
            {
                found.Add(Located(probe, $"a {table} partition table", "PTMAGIC"));
            }
        }

        Interop.BlkidFreeProbe(probe);
        return found;
    }

    /// <summary>Zeroes every signature, as wipefs(8) does. A backup shows only once the copy before is gone.</summary>
    public static void Wipe(FileBlockDevice device)
    {
        Signature? FindNext() => Find(device).FirstOrDefault(found => found.LengthBytes > 0);
        for (int round = 0; round < MaxWipeRounds && FindNext() is { } signature; round++)
        {
            // Through the page cache: a signature may lie in a last, partial block, which direct I/O cannot write.
            using var file = DeviceOpener.Open(device.Path, writable: true);
            RandomAccess.Write(file, new byte[signature.LengthBytes], signature.OffsetBytes);
            device.Flush();
        }
    }

    /// <summary>
    /// A volume's first MiB holds only superblock copies, so a signature there was written later, by another tool.
    /// Some of our copies survive that, and must not lead a mount or a repair to write over the newcomer.
    /// </summary>
    internal static void RefuseOtherFormat(FileBlockDevice device)
    {
        if (Find(device).FirstOrDefault(found => found.OffsetBytes < SuperblockAreaBytes) is { } other)
        {
            throw new LimeFsException(
                $"{device.Path} is not a LimeFs volume: it holds {other.Description}. Check the path; " +
                "'lsblk -f' shows what is where.");
        }
    }

    private static Signature Located(nint probe, string description, string magic) => new(
        description,
        long.Parse(Text(probe, magic + "_OFFSET") ?? "0", CultureInfo.InvariantCulture),
        Value(probe, magic).Length);

    private static string? Text(nint probe, string name) =>
        Value(probe, name).TrimEnd((byte)0) is { IsEmpty: false } value ? NameText.ForTerminal(value) : null;

    private static unsafe ReadOnlySpan<byte> Value(nint probe, string name) =>
        Interop.BlkidLookupValue(probe, name, out byte* data, out nuint length) == 0 ? new(data, (int)length) : [];
}
