using System.Buffers.Binary;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Mkfs;

/// <summary>
/// The backup superblocks of an ext2, ext3 or ext4 that the device once held. fsck(8) does not know LimeFs and falls
/// back on e2fsck, which would find one of them and bring the old filesystem back over the volume.
/// </summary>
internal static class ExtBackups
{
    private const int MagicOffset = 0x38;
    private const ushort Magic = 0xEF53;

    // With blocks this small, the groups start at block 1.
    private const int SmallestBlockBytes = 1024;
    private const int LargestBlockBytes = 4096;

    private static readonly long[] GroupBases = [3, 5, 7];

    public static void Erase(IBlockDevice device)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        foreach (long offset in Offsets(Blocks.ToBytes(device.SizeBytes / Blocks.Size)).Distinct().Order())
        {
            (long address, long within) = Math.DivRem(offset, Blocks.Size);
            device.Read(Blocks.ToBytes(address), block.GetSpan());
            if (BinaryPrimitives.ReadUInt16LittleEndian(block.GetSpan()[((int)within + MagicOffset)..]) == Magic)
            {
                block.GetSpan().Clear();
                device.Write(Blocks.ToBytes(address), block.Memory);
            }
        }
    }

    // A backup starts group 1, and each group whose number is a power of 3, 5 or 7. A group has a block for each bit of
    // one block.
    private static IEnumerable<long> Offsets(long sizeBytes)
    {
        for (long blockBytes = SmallestBlockBytes; blockBytes <= LargestBlockBytes; blockBytes *= 2)
        {
            long firstGroupOffset = blockBytes == SmallestBlockBytes ? blockBytes : 0;
            foreach (long groupBase in GroupBases)
            {
                for (long offset = 8 * blockBytes * blockBytes; offset < sizeBytes; offset *= groupBase)
                {
                    yield return firstGroupOffset + offset;
                }
            }
        }
    }
}
