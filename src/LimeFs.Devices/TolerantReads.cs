using LimeFs.Layout.Extents;

namespace LimeFs.Format.Devices;

/// <summary>Reads from a disk that has bad sectors, or a truncated image.</summary>
internal static class TolerantReads
{
    /// <summary>Reads what it can of the blocks, puts zeros for the others, and returns those.</summary>
    public static List<BlockRange> ReadAround(this IBlockDevice device, BlockRange blocks, Span<byte> destination)
    {
        destination = destination[..(int)Blocks.ToBytes(blocks.Length)];
        return TryRead(device, blocks.Start, destination) ? [] : ReadEach(device, blocks, destination);
    }

    /// <summary>The same once a read of them all has failed. One block alone is not tried again.</summary>
    public static List<BlockRange> ReadEach(this IBlockDevice device, BlockRange blocks, Span<byte> destination)
    {
        List<BlockRange> unreadable = [];
        for (int index = 0; index < blocks.Length; index++)
        {
            var block = destination.Slice(index * Blocks.Size, Blocks.Size);
            if (blocks.Length == 1 || !TryRead(device, blocks.Start + index, block))
            {
                block.Clear();
                unreadable.AddJoining(new BlockRange(blocks.Start + index, 1));
            }
        }

        return unreadable;
    }

    public static bool TryRead(this IBlockDevice device, long address, Span<byte> destination)
    {
        if (Blocks.ToBytes(address) > device.SizeBytes - destination.Length)
        {
            return false;
        }

        try
        {
            device.Read(Blocks.ToBytes(address), destination);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }
}
