using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Superblocks;

/// <summary>The three superblock copies of a device: two in the first MiB and one in the volume's last block.</summary>
public sealed class SuperblockSet
{
    private const long FirstAddress = 0;
    private const long SecondAddress = Superblock.ReservedBlocks / 2;

    private SuperblockSet(Superblock newest, SuperblockCopy[] copies)
    {
        Newest = newest;
        Copies = copies;
    }

    public Superblock Newest { get; }

    /// <summary>In the order of <see cref="Addresses"/>.</summary>
    public IReadOnlyList<SuperblockCopy> Copies { get; }

    /// <summary>No crash leaves this: something else wrote over the start of the device.</summary>
    public bool FrontIsLost => Copies[0].Content is null && Copies[1].Content is null;

    public static long[] Addresses(long totalBlocks) => [FirstAddress, SecondAddress, totalBlocks - 1];

    /// <summary>
    /// Finds the newest copy. It refuses a foreign device and a newer format, but not a truncated one.
    /// </summary>
    public static SuperblockSet Read(IBlockDevice device) => ReadAny(device) is { Newest.IsIncoming: false } copies
        ? copies
        : throw new LimeFsException(
            "a volume was being moved to this disk, and that has not ended; run the same 'limefs replace' again");

    /// <summary>The same, also for a disk that a volume is being moved to.</summary>
    internal static SuperblockSet ReadAny(IBlockDevice device)
    {
        using var probe = new Probe(device);
        var first = probe.Read(FirstAddress);
        var second = probe.Read(SecondAddress);
        var known = first ?? second ?? probe.Read((device.SizeBytes / Blocks.Size) - 1) ?? throw probe.ExplainAbsence();

        // A copy with another seed was left by an earlier mkfs.
        Superblock? Own(Superblock? copy) => copy?.Seed == known.Seed ? copy : null;
        Superblock Newer(Superblock best, Superblock? other) => other?.Commit > best.Commit ? other : best;

        var newest = Newer(known, Own(second));
        long lastAddress = newest.TotalBlocks - 1;
        var last = Own(probe.Read(lastAddress));
        SuperblockCopy[] copies = [new(FirstAddress, first), new(SecondAddress, Own(second)), new(lastAddress, last)];
        return new SuperblockSet(Newer(newest, last), copies);
    }

    /// <summary>Writes every copy durably, in two steps, so a power cut leaves a whole one in the first MiB.</summary>
    public static void Write(IBlockDevice device, Superblock superblock)
    {
        // A counter that was at its limit would make every copy unreadable.
        if (superblock.FindDamage() is { } damage)
        {
            throw new LimeFsException(
                $"the volume cannot take another checkpoint, as {damage}; copy its files to a new one");
        }

        long[] addresses = Addresses(superblock.TotalBlocks);
        WriteAndFlush(device, superblock, addresses[..1]);
        WriteAndFlush(device, superblock, addresses[1..]);
    }

    /// <summary>Brings the other copies up to the newest, one at a time, without touching those that hold it.</summary>
    public void RewriteStaleCopies(IBlockDevice device)
    {
        foreach (var copy in Copies.Where(copy => copy.Content != Newest))
        {
            WriteAndFlush(device, Newest, [copy.Address]);
        }
    }

    /// <summary>Refuses a volume that only fsck and extract should work on.</summary>
    public void RequireWhole(IBlockDevice device)
    {
        RequireUntruncated(device);
        if (FrontIsLost)
        {
            throw new VolumeDamagedException("only the superblock copy at its end is left");
        }
    }

    /// <summary>Refuses a volume that only extract and inspect should work on.</summary>
    public void RequireUntruncated(IBlockDevice device)
    {
        long volumeBytes = Blocks.ToBytes(Newest.TotalBlocks);
        if (device.SizeBytes < volumeBytes)
        {
            throw new LimeFsException(
                $"the image is truncated: it has {device.SizeBytes} of the volume's {volumeBytes} bytes; " +
                "copy it again, or run 'limefs extract' to save what is left");
        }
    }

    private static void WriteAndFlush(IBlockDevice device, Superblock superblock, long[] addresses)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        foreach (long address in addresses)
        {
            superblock.Write(block.GetSpan(), address);
            device.Write(Blocks.ToBytes(address), block.Memory);
        }

        device.Flush();
    }

    /// <summary>Reads copies, and remembers why some were unusable.</summary>
    private sealed class Probe(IBlockDevice device) : IDisposable
    {
        private readonly AlignedBuffer _block = new(Blocks.Size);
        private Exception? _failure;

        public Superblock? Read(long address)
        {
            if (address < 0 || address >= device.SizeBytes / Blocks.Size)
            {
                return null;
            }

            try
            {
                device.Read(Blocks.ToBytes(address), _block.GetSpan());
            }
            catch (IOException error)
            {
                _failure = error;
                return null;
            }

            var copy = Superblock.Read(_block.GetSpan(), address);
            RefuseNewerFormat(copy);
            string? damage = copy is null ? "its checksum is wrong" : copy.FindDamage();
            if (damage is not null && BlockHeader.Read(_block.GetSpan()).Type == BlockType.Superblock)
            {
                _failure ??= new LimeFsException(
                    $"no superblock copy is usable (in block {address}, {damage}); " +
                    "keep the disk as it is, and restore the image from a backup");
            }

            return damage is null ? copy : null;
        }

        public Exception ExplainAbsence() =>
            _failure ?? new LimeFsException("this is not a LimeFs volume; check the path, as with 'lsblk -f'");

        public void Dispose() => _block.Dispose();

        private static void RefuseNewerFormat(Superblock? copy)
        {
            if (copy is { Version: 0 or > Superblock.CurrentVersion })
            {
                throw new LimeFsException(
                    $"the volume has format version {copy.Version} " +
                    $"and this limefs reads up to version {Superblock.CurrentVersion}; install a newer limefs");
            }

            const ulong Known = FeatureBits.KnownIncompatible | FeatureBits.Incoming | FeatureBits.SpoolInUse;
            if ((copy?.IncompatibleFeatures & ~Known) is > 0 and var unknown)
            {
                throw new LimeFsException(
                    $"the volume uses features (0x{unknown:x}) that this limefs does not know; install a newer limefs");
            }
        }
    }
}
