using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Mkfs.Content;

/// <summary>Copies the data of a <see cref="SourceTree"/> to its place, which is one run, in large writes.</summary>
internal static class DataCopier
{
    private const long BufferBlocks = 1024;

    // Any will do but all ones, which would turn the checksum of zeros into the value that stands for none.
    private const uint Spoiler = 0x4C4F5354;

    public static void Copy(SourceTree tree, Superblock volume, IBlockDevice device, Action<double>? onProgress)
    {
        using var buffer = new AlignedBuffer((int)Blocks.ToBytes(BufferBlocks));
        var held = new BlockRange(tree.Data.Start, 0);
        foreach (SourceInode inode in tree.Inodes.Where(inode => inode.Extents.Count > 0))
        {
            using var file = new SourceData(inode);
            var hasher = BlockHasher.Of(volume, inode.Number);
            int chunk = 0;
            foreach (Extent extent in inode.Extents)
            {
                while (held.End < extent.PhysicalEnd)
                {
                    long blocks = Math.Min(extent.PhysicalEnd - held.End, BufferBlocks - held.Length);
                    int heldBytes = (int)Blocks.ToBytes(held.Length);
                    Span<byte> room = buffer.GetSpan().Slice(heldBytes, (int)Blocks.ToBytes(blocks));
                    file.Fill(room, Blocks.ToBytes(extent.Logical + held.End - extent.Physical));
                    AddToChecksums(inode, hasher, ref chunk, extent.Logical + held.End - extent.Physical, room);
                    held = held with { Length = held.Length + blocks };
                    if (held.Length == BufferBlocks || held.End == tree.Data.End)
                    {
                        device.Write(Blocks.ToBytes(held.Start), buffer.Memory[..(int)Blocks.ToBytes(held.Length)]);
                        held = new BlockRange(held.End, 0);
                        onProgress?.Invoke((double)(held.End - tree.Data.Start) / tree.Data.Length);
                    }
                }
            }

            if (file.Loss is { } loss)
            {
                tree.NoteUnreadable(loss);
                SpoilChecksums(inode, file.LostChunks);
            }
        }
    }

    private static void AddToChecksums(
        SourceInode inode, BlockHasher hasher, ref int index, long block, ReadOnlySpan<byte> content)
    {
        for (; !content.IsEmpty; content = content[Blocks.Size..], block++)
        {
            index += inode.Checksums[index].Chunk < block / ChunkChecksum.ChunkBlocks ? 1 : 0;
            var (chunk, checksum) = inode.Checksums[index];
            uint value = checksum.Value ^ hasher.TermOf(block, content[..Blocks.Size]);
            inode.Checksums[index] = (chunk, checksum with { Value = value, IsSeeded = hasher.IsSeeded });
        }
    }

    // What is known to be lost must read as an error, never as zeros.
    private static void SpoilChecksums(SourceInode inode, IReadOnlySet<long> lostChunks)
    {
        for (int index = 0; index < inode.Checksums.Count; index++)
        {
            if (inode.Checksums[index] is var (chunk, checksum) && lostChunks.Contains(chunk))
            {
                inode.Checksums[index] = (chunk, checksum with { Value = checksum.Value ^ Spoiler });
            }
        }
    }
}
