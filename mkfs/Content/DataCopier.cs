using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Mkfs.Content;

/// <summary>Copies the data of a <see cref="SourceTree"/> to its place, which is one run, in large writes.</summary>
internal static class DataCopier
{
    private const long BufferBlocks = 1024;

    public static void Copy(SourceTree tree, Superblock volume, IBlockDevice device, Action<double>? onProgress)
    {
        using var buffer = new AlignedBuffer((int)Blocks.ToBytes(BufferBlocks));
        var held = new BlockRange(tree.Data.Start, 0);
        foreach (SourceInode inode in tree.Inodes.Where(inode => inode.Extents.Count > 0))
        {
            using SafeFileHandle file = inode.Source!.Open();
            var hasher = BlockHasher.Of(volume, inode.Number);
            int chunk = 0;
            foreach (Extent extent in inode.Extents)
            {
                while (held.End < extent.PhysicalEnd)
                {
                    long blocks = Math.Min(extent.PhysicalEnd - held.End, BufferBlocks - held.Length);
                    int heldBytes = (int)Blocks.ToBytes(held.Length);
                    Span<byte> room = buffer.GetSpan().Slice(heldBytes, (int)Blocks.ToBytes(blocks));
                    Fill(room, inode, file, Blocks.ToBytes(extent.Logical + held.End - extent.Physical));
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

    // A file that has grown since the scan is copied as far as it went then.
    private static void Fill(Span<byte> room, SourceInode inode, SafeFileHandle file, long offset)
    {
        int wanted = (int)Math.Min(room.Length, inode.Record.Size - offset);
        room[wanted..].Clear();
        try
        {
            for (int done = 0; done < wanted;)
            {
                done += RandomAccess.Read(file, room[done..wanted], offset + done) is > 0 and int read
                    ? read
                    : throw inode.Source!.Refusal("it shrank while it was being copied");
            }
        }
        catch (IOException failure)
        {
            throw inode.Source!.Refusal(failure.Message);
        }
    }
}
