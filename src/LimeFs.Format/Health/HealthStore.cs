using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Health;

/// <summary>
/// Keeps the health record apart from the trees and the journal, so that a volume that can no longer commit can still
/// say why. Its two copies are written in turn, so the first that is whole is the newest.
/// </summary>
internal static class HealthStore
{
    private const int PayloadBytes = Blocks.Size - BlockHeader.SizeBytes - sizeof(int);

    /// <summary>Empty if there is none, as on a volume of format 1.</summary>
    public static HealthRecord Read(IBlockDevice device, Superblock superblock) =>
        (superblock.IsFormat2 ? ReservedArea.Health : [])
            .Select(copy => TryRead(device, superblock.Seed, copy))
            .FirstOrDefault(record => record is not null) ?? HealthRecord.Empty;

    /// <summary>Writes it durably, unless the volume is of format 1.</summary>
    public static void Write(IBlockDevice device, Superblock superblock, HealthRecord record)
    {
        foreach (var copy in superblock.IsFormat2 ? ReservedArea.Health : [])
        {
            byte[] content = record.Encode((int)copy.Length * PayloadBytes);
            var shares = content.Chunk(PayloadBytes).ToList();
            using var blocks = new AlignedBuffer(shares.Count * Blocks.Size);
            blocks.GetSpan().Clear();

            // It ties the blocks of one writing together.
            long stamp = Superblock.NewRandomId() & BlockPointer.MaxCommit;
            foreach (var (index, share) in shares.Index())
            {
                var block = blocks.GetSpan().Slice(index * Blocks.Size, Blocks.Size);
                var writer = new FieldWriter(block[BlockHeader.SizeBytes..]);
                writer.UInt32((uint)content.Length);
                writer.Bytes(share);
                var place = new BlockPointer(copy.Start + index, stamp);
                new BlockHeader(ReservedBlockTypes.Health, place).Seal(block, superblock.Seed);
            }

            device.Write(Blocks.ToBytes(copy.Start), blocks.Memory);
            device.Flush();
        }
    }

    private static HealthRecord? TryRead(IBlockDevice device, long seed, BlockRange copy)
    {
        List<byte> content = [];
        byte[] block = new byte[Blocks.Size];
        long? stamp = null;
        for (long address = copy.Start; address < copy.End && device.TryRead(address, block); address++)
        {
            var header = BlockHeader.Read(block);
            var place = new BlockPointer(address, stamp ??= header.Place.Commit);
            if (header != new BlockHeader(ReservedBlockTypes.Health, place) || !BlockHeader.IsSealed(block, seed))
            {
                break;
            }

            var reader = new FieldReader(block.AsSpan(BlockHeader.SizeBytes));
            uint totalBytes = reader.UInt32();
            content.AddRange(reader.Rest);
            if (content.Count >= totalBytes)
            {
                return HealthRecord.Decode([.. content]);
            }
        }

        return null;
    }
}
