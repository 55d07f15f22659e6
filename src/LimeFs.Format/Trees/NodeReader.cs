using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Trees;

/// <summary>
/// Reads and verifies the nodes of one tree. Without <paramref name="checkItems"/> a malformed item
/// does not condemn its leaf, and the caller must apply <see cref="ItemRules"/> before it decodes one.
/// </summary>
public sealed class NodeReader(IBlockDevice device, Superblock superblock, BlockType tree, bool checkItems = true)
{
    // Reading over a gap this small is cheaper than a second request, on any device.
    private const long MaxGapBlocks = 16;
    private const long MaxRequestBlocks = 256;

    private readonly BlockRange _dataArea = superblock.DataArea;

    public NodeLink Root => NodeLink.ToRoot(tree == BlockType.IFile ? superblock.IFileRoot : superblock.MFileRoot);

    /// <summary>Every node, parents before children and leaves in key order. Nothing below a damaged node is visited.</summary>
    /// <param name="isWanted">Picks the children to visit.</param>
    public IEnumerable<NodeRead> Walk(Func<NodeLink, bool>? isWanted = null)
    {
        var waiting = new Stack<NodeRead>([Read(Root)]);
        while (waiting.TryPop(out var read))
        {
            yield return read;
            if (read.Damage is null && !read.Node.IsLeaf)
            {
                var children = Read([.. Enumerable.Range(0, read.Node.Count).Select(read.Node.ChildAt).Where(link => isWanted?.Invoke(link) ?? true)]);
                for (int index = children.Length - 1; index >= 0; index--)
                {
                    waiting.Push(children[index]);
                }
            }
        }
    }

    /// <summary>Reads a node into <paramref name="block"/>, or into a new one.</summary>
    public NodeRead Read(NodeLink link, byte[]? block = null)
    {
        if (!IsReadable(link))
        {
            return Damaged(link, "it lies outside the volume");
        }

        block ??= new byte[Blocks.Size];
        try
        {
            device.Read(Blocks.ToBytes(link.Place.Address), block);
        }
        catch (IOException error)
        {
            return Damaged(link, $"it cannot be read ({error.Message})") with { Error = error };
        }

        return Verify(link, new Node(block));
    }

    /// <summary>Reads in address order, neighbours in one request. The results are in the order given.</summary>
    /// <param name="links">The nodes to read.</param>
    /// <param name="takeBlock">Gives the memory for each; without it, each gets a new array.</param>
    public NodeRead[] Read(IReadOnlyList<NodeLink> links, Func<byte[]>? takeBlock = null)
    {
        var reads = new NodeRead[links.Count];
        int[] order = [.. Enumerable.Range(0, links.Count).OrderBy(index => links[index].Place.Address)];
        long AddressAt(int rank) => links[order[rank]].Place.Address;

        using var buffer = new AlignedBuffer((int)Blocks.ToBytes(MaxRequestBlocks));
        for (int first = 0, end; first < order.Length; first = end)
        {
            end = first + 1;
            while (end < order.Length && IsReadable(links[order[first]]) && IsReadable(links[order[end]])
                && AddressAt(end) - AddressAt(end - 1) <= MaxGapBlocks && AddressAt(end) - AddressAt(first) < MaxRequestBlocks)
            {
                end++;
            }

            bool together = end > first + 1 && TryRead(BlockRange.Between(AddressAt(first), AddressAt(end - 1) + 1), buffer.GetSpan());
            for (int rank = first; rank < end; rank++)
            {
                var link = links[order[rank]];
                byte[] block = takeBlock?.Invoke() ?? new byte[Blocks.Size];
                if (together)
                {
                    buffer.GetSpan().Slice((int)Blocks.ToBytes(AddressAt(rank) - AddressAt(first)), Blocks.Size).CopyTo(block);
                }

                reads[order[rank]] = together ? Verify(link, new Node(block)) : Read(link, block);
            }
        }

        return reads;
    }

    private bool IsReadable(NodeLink link) => _dataArea.Contains(link.Place.Address) && link.Place.Address < device.SizeBytes / Blocks.Size;

    // One bad sector must condemn one node only, so after a failure each is read alone.
    private bool TryRead(BlockRange range, Span<byte> buffer)
    {
        try
        {
            device.Read(Blocks.ToBytes(range.Start), buffer[..(int)Blocks.ToBytes(range.Length)]);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    private NodeRead Verify(NodeLink link, Node node)
    {
        string? damage = !BlockHeader.IsSealed(node.Block, superblock.Seed) ? "its checksum is wrong"
            : BlockHeader.Read(node.Block) != new BlockHeader(tree, link.Place) ? "it is stale or belongs elsewhere"
            : !link.Matches(node) ? "it does not fit under its parent"
            : node.FindShapeDamage() ?? FindValueDamage(node);
        return damage is null ? new NodeRead(link, node) : Damaged(link, damage);
    }

    private string? FindValueDamage(Node node)
    {
        for (int index = 0; index < node.Count; index++)
        {
            string? damage = node.IsLeaf
                ? (checkItems ? ItemRules.FindDamage(tree, node.KeyAt(index), node.ValueAt(index), superblock) : null)
                : (_dataArea.Contains(BlockPointer.Read(node.ValueAt(index)).Address) ? null : "it points outside the volume");
            if (damage is not null)
            {
                return damage;
            }
        }

        return null;
    }

    private NodeRead Damaged(NodeLink link, string reason) =>
        new(link, default, $"block {link.Place.Address} of {(tree == BlockType.IFile ? ".ifile" : ".mfile")}: {reason}");
}
