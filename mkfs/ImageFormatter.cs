using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Mkfs;

/// <summary>Formats a real device or file. Every refusal comes before the first write.</summary>
public static class ImageFormatter
{
    public static Superblock Format(ImageTarget target, FormatOptions options)
    {
        // A mistyped device name must not become an image in the memory behind /dev.
        if (!Path.Exists(target.Path) && target.Path.Split('/') is ["", "dev", not "shm", ..])
        {
            throw new LimeFsException($"There is no device {target.Path}. 'lsblk' lists the block devices.");
        }

        if (!Path.Exists(target.Path) && target.SizeBytes is null)
        {
            throw new LimeFsException(
                $"{target.Path} does not exist. Check the path, or add --size to create an image file.");
        }

        bool created = target.SizeBytes is not null && ImageFile.TryCreate(target.Path);
        try
        {
            using var device = FileBlockDevice.OpenAnyContent(target.Path, DeviceAccess.Claim);
            return Format(device, target, options);
        }
        catch (Exception failure) when (created && failure is not VolumeInUseException)
        {
            File.Delete(target.Path);
            throw;
        }
    }

    private static Superblock Format(FileBlockDevice device, ImageTarget target, FormatOptions options)
    {
        if (device.IsBlockDevice && target.SizeBytes is not null)
        {
            throw new LimeFsException(
                $"{device.Path} is a block device, and a volume fills all of one. Leave out --size.");
        }

        // Writing a block would rewrite its neighbours, and a power cut could then tear what was already synced.
        if (device.SectorBytes > Blocks.Size)
        {
            throw new LimeFsException(
                $"{device.Path} has sectors of {ByteSize.Format(device.SectorBytes)}, and LimeFs needs 4 KiB or less. "
                + "Give it smaller sectors ('nvme format', 'losetup --sector-size'), or use another device.");
        }

        if (!target.Force && DescribeContent(device) is { } content)
        {
            throw new LimeFsException(
                $"{device.Path} holds {content}. Check that it is the one you mean; -f erases it.");
        }

        var plan = new VolumePlan(target.SizeBytes ?? device.SizeBytes, options, device.Path);
        if (target.SizeBytes is { } sizeBytes)
        {
            ImageFile.Resize(device, sizeBytes, target.Sparse);
        }

        Signatures.Wipe(device);
        return plan.WriteTo(device);
    }

    /// <summary>Null if it holds nothing that is known.</summary>
    internal static string? DescribeContent(FileBlockDevice device)
    {
        if (Signatures.Find(device) is [Signature first, ..])
        {
            return first.Description;
        }

        // By the magic alone, so that a damaged or newer volume counts too.
        long totalBlocks = device.SizeBytes / Blocks.Size;
        if (SuperblockSet.Addresses(totalBlocks).Where(address => address >= 0 && address < totalBlocks).Any(HasMagic))
        {
            return "a LimeFs volume";
        }

        if (SpoolHeader.Read(device) is not null)
        {
            return "the spool of a LimeFs volume";
        }

        bool isUnknown = !Signatures.CanProbe && Read(0, Superblock.ReservedBlocks).ContainsAnyExcept((byte)0);
        return isUnknown ? "data that cannot be identified without libblkid" : null;

        bool HasMagic(long address) => BlockHeader.Read(Read(address, 1)).Type == BlockType.Superblock;

        byte[] Read(long address, long blocks)
        {
            byte[] bytes = new byte[Math.Min(Blocks.ToBytes(blocks), device.SizeBytes)];
            device.Read(Blocks.ToBytes(address), bytes);
            return bytes;
        }
    }
}
