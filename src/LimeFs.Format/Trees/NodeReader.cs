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

    /// <summary>Told of each node that only its replica could give, with why the first copy would not.</summary>
    internal Action<NodeRead>? FirstCopyFailed { get; init; }

    public NodeLink Root => NodeLink.ToRoot(tree == BlockType.IFile ? superblock.IFileRoot : superblock.MFileRoot);

    /// <summary>Every node above any damage: parents before children, and leaves in key order.</summary>
    /// <param name="isWanted">Picks the children to visit.</param>
    public IEnumerable<NodeRead> Walk(Func<NodeLink, bool>? isWanted = null) => WalkInto(takeBlock: null, isWanted);

    /// <summary>
    /// The same, in memory from <paramref name="takeBlock"/>. A leaf's is free for reuse once the caller asks for the
    /// next node.
    /// </summary>
    internal IEnumerable<NodeRead> WalkInto(Func<byte[]>? takeBlock, Func<NodeLink, bool>? isWanted = null)
    {
        var waiting = new Stack<NodeRead>([Read(Root, takeBlock?.Invoke())]);
        while (waiting.TryPop(out var read))
        {
            yield return read;
            if (read.Damage is null && !read.Node.IsLeaf)
            {
                var links = Enumerable.Range(0, read.Node.Count).Select(read.Node.ChildAt);
                var children = Read([.. links.Where(link => isWanted?.Invoke(link) ?? true)], takeBlock);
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
        block ??= new byte[Blocks.Size];
        return OrReplica(ReadCopy(link, link.Place.Address, block), block);
    }

    /// <summary>Reads in address order, neighbours in one request. The results are in the order given.</summary>
    /// <param name="links">The nodes to read.</param>
    /// <param name="takeBlock">Gives the memory for each; without it, each gets a new array.</param>
    public NodeRead[] Read(IReadOnlyList<NodeLink> links, Func<byte[]>? takeBlock = null) =>
        Array.ConvertAll(
            ReadCopies(links, ofReplicas: false, takeBlock),
            read => read.Damage is null ? read : OrReplica(read, takeBlock?.Invoke() ?? new byte[Blocks.Size]));

    /// <summary>The same for one copy of each node, with no second try.</summary>
    internal NodeRead[] ReadCopies(IReadOnlyList<NodeLink> links, bool ofReplicas, Func<byte[]>? takeBlock = null)
    {
        long AddressOf(int index) => ofReplicas ? links[index].Place.Replica : links[index].Place.Address;
        var reads = new NodeRead[links.Count];
        int[] order = [.. Enumerable.Range(0, links.Count).OrderBy(AddressOf)];
        long AddressAt(int rank) => AddressOf(order[rank]);
        using var buffer = new AlignedBuffer((int)Blocks.ToBytes(MaxRequestBlocks));
        for (int first = 0, end; first < order.Length; first = end)
        {
            end = first + 1;
            while (end < order.Length && IsReadable(AddressAt(first)) && IsReadable(AddressAt(end))
                && AddressAt(end) - AddressAt(end - 1) <= MaxGapBlocks
                && AddressAt(end) - AddressAt(first) < MaxRequestBlocks)
            {
                end++;
            }

            // One bad sector must condemn one node only, so after a failure each is read alone.
            int requestBytes = (int)Blocks.ToBytes(AddressAt(end - 1) + 1 - AddressAt(first));
            bool together = end > first + 1 && device.TryRead(AddressAt(first), buffer.GetSpan()[..requestBytes]);
            for (int rank = first; rank < end; rank++)
            {
                var link = links[order[rank]];
                byte[] block = takeBlock?.Invoke() ?? new byte[Blocks.Size];
                if (together)
                {
                    int offset = (int)Blocks.ToBytes(AddressAt(rank) - AddressAt(first));
                    buffer.GetSpan().Slice(offset, Blocks.Size).CopyTo(block);
                }

                long address = AddressAt(rank);
                reads[order[rank]] = together ? Verify(link, address, new Node(block)) : ReadCopy(link, address, block);
            }
        }

        return reads;
    }

    internal NodeRead ReadCopy(NodeLink link, long address, byte[] block)
    {
        if (!IsReadable(address))
        {
            return Damaged(link, address, "it lies outside the volume");
        }

        try
        {
            device.Read(Blocks.ToBytes(address), block);
        }
        catch (IOException error)
        {
            return Damaged(link, address, $"it cannot be read ({error.Message})") with { Error = error };
        }

        return Verify(link, address, new Node(block));
    }

    private NodeRead OrReplica(NodeRead first, byte[] block)
    {
        if (first.Damage is null || first.Link.Place.Replica == 0
            || ReadCopy(first.Link, first.Link.Place.Replica, block) is not { Damage: null } second)
        {
            return first;
        }

        FirstCopyFailed?.Invoke(first);
        return second;
    }

    private bool IsReadable(long address) => _dataArea.Contains(address) && address < device.SizeBytes / Blocks.Size;

    private bool IsInside(BlockPointer place) => _dataArea.Contains(place.Address)
        && (place.Replica == 0 || (_dataArea.Contains(place.Replica) && place.Replica != place.Address));

    private NodeRead Verify(NodeLink link, long address, Node node)
    {
        string? damage = !BlockHeader.IsSealed(node.Block, superblock.Seed) ? "its checksum is wrong"
            : BlockHeader.Read(node.Block) != new BlockHeader(tree, link.Place) ? "it is stale or belongs elsewhere"
            : !link.Matches(node) || !IsInside(link.Place) ? "it does not fit under its parent"
            : node.FindShapeDamage() ?? FindValueDamage(node);
        return damage is null ? new NodeRead(link, node) : Damaged(link, address, damage);
    }

    private string? FindValueDamage(Node node)
    {
        for (int index = 0; index < node.Count; index++)
        {
            string? damage = node.IsLeaf
                ? (checkItems ? ItemRules.FindDamage(tree, node.KeyAt(index), node.ValueAt(index), superblock) : null)
                : (IsInside(BlockPointer.Read(node.ValueAt(index))) ? null : "it points outside the volume");
            if (damage is not null)
            {
                return damage;
            }
        }

        return null;
    }

    private NodeRead Damaged(NodeLink link, long address, string reason) =>
        new(link, default, $"block {address} of {(tree == BlockType.IFile ? ".ifile" : ".mfile")}: {reason}");
}
