using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>
/// Recognises blocks of .ifile with no pointer to go by. A block counts only if it is sealed with this volume's seed
/// and names the address where it lies, which the blocks of an image that is stored in a file do not.
/// </summary>
internal static class BlockScanner
{
    private const int RequestBlocks = 256;

    /// <summary>Each node is valid until the next is asked for. Unreadable blocks are passed over.</summary>
    public static IEnumerable<(BlockPointer Place, Node Node)> Scan(
        SalvagedVolume volume, IReadOnlyList<BlockRange> ranges)
    {
        using var buffer = new AlignedBuffer(RequestBlocks * Blocks.Size);
        var node = new Node(new byte[Blocks.Size]);
        long totalBlocks = ranges.Sum(range => range.Length);
        long doneBlocks = 0;
        HashSet<BlockPointer> replicated = [];
        foreach (var request in ranges.SelectMany(range => range.Split(RequestBlocks)))
        {
            volume.Watcher.Report(doneBlocks += request.Length, totalBlocks);
            volume.Device.ReadAround(request, buffer.GetSpan());
            for (int index = 0; index < request.Length; index++)
            {
                var block = buffer.GetSpan().Slice(index * Blocks.Size, Blocks.Size);
                var (type, place) = BlockHeader.Read(block);
                if (type == BlockType.IFile
                    && place.Copies.Contains(request.Start + index)
                    && !volume.IsFromFuture(place)
                    && BlockHeader.IsSealed(block, volume.Superblock.Seed))
                {
                    block.CopyTo(node.Block);
                    if (node.FindShapeDamage() is null && (place.Replica == 0 || replicated.Add(place)))
                    {
                        yield return (place, node);
                    }
                }
            }
        }
    }
}
