using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Trees;

/// <summary>
/// The unchanged nodes of both trees. The least recently used leaves go, and those of checksums much sooner.
/// Index nodes stay for good, bar the lowest of the checksums, which grow with the data and go as leaves do.
/// Blocks are recycled only between operations, so a view of one lasts as long as the volume lock is held.
/// </summary>
internal sealed class NodeCache(MemoryBudget budget)
{
    // Room for all that one operation touches, however small the limit.
    private const int MinLeaves = 64;

    // The block, its array header, and its places in the list and the table.
    private const int BytesPerNode = Blocks.Size + 192;

    // Each of 64 streams and their players uses one leaf of checksums, and never comes back to the last.
    private readonly long _mostChecksumLeaves = Math.Clamp(budget.CacheBytes / 4 / BytesPerNode, MinLeaves, 1024);

    private readonly Dictionary<BlockPointer, LinkedListNode<(BlockPointer Place, Node Node)>> _nodes = [];
    private readonly LinkedList<(BlockPointer Place, Node Node)> _leavesByUse = new();
    private readonly LinkedList<(BlockPointer Place, Node Node)> _checksumLeavesByUse = new();
    private bool _isRecovering = true;
    private bool _mayRetry;
    private int _holders;

    public NodeBlockPool Memory { get; } = new();

    public long LimitBytes => budget.CacheBytes;

    public long UsedBytes => (long)(_nodes.Count + DirtyNodes) * BytesPerNode;

    /// <summary>The nodes that the trees hold outside the cache, which count against its limit.</summary>
    public int DirtyNodes { get; set; }

    /// <summary>Set while a checkpoint is being written, when the device does not yet hold its nodes.</summary>
    public bool HoldsUnwrittenNodes { get; set; }

    public bool IsChanging { get; private set; }

    /// <summary>
    /// Reads by an operation that changed a node which it had not looked at. That is a bug, but no reason to fail a
    /// volume.
    /// </summary>
    public long ReadsUnderLock { get; private set; }

    /// <param name="holdsNodes">Nothing is evicted until <see cref="StopHolding"/>.</param>
    public void BeginOperation(bool holdsNodes) => (_mayRetry, _holders) = (true, _holders + (holdsNodes ? 1 : 0));

    public void StopHolding()
    {
        Invariant.Assert(_holders > 0);
        _holders--;
        EndOperation();
    }

    /// <summary>From here on the operation cannot start over.</summary>
    public void BeginChange() => IsChanging = true;

    public void EndOperation()
    {
        (IsChanging, _mayRetry) = (false, false);
        EvictDownTo(LimitBytes);
    }

    public void EndRecovery()
    {
        _isRecovering = false;
        EndOperation();
    }

    /// <summary>Call between operations.</summary>
    public void EvictDownTo(long bytes)
    {
        VolumeLock.AssertHeld();
        while (!HoldsUnwrittenNodes && _holders == 0 && NextToEvict(bytes) is var (place, node))
        {
            Remove(place);
            Memory.Retire(node.Block);
        }

        Memory.ReuseRetired();
    }

    /// <summary>Elsewhere a miss would read the device under the lock, which only recovery has to itself.</summary>
    public void AssertInOperation() => Invariant.Assert(!Invariant.IsThorough || _mayRetry || _isRecovering);

    /// <summary>The node, from the device if need be.</summary>
    public Node Get(NodeReader reader, NodeLink link)
    {
        if (TryGet(link, out var node))
        {
            return node;
        }

        if (_mayRetry && !IsChanging)
        {
            throw new NodeMissException(reader, link);
        }

        ReadsUnderLock += _mayRetry ? 1 : 0;
        node = reader.Read(link, Memory.Rent()).OrThrow();
        Add(link.Place, node);
        return node;
    }

    public bool TryGet(NodeLink link, out Node node)
    {
        VolumeLock.AssertHeld();
        if (!_nodes.TryGetValue(link.Place, out var entry))
        {
            node = default;
            return false;
        }

        if (entry.Next is not null)
        {
            var list = entry.List!;
            list.Remove(entry);
            list.AddLast(entry);
        }

        node = entry.Value.Node;
        return link.Matches(node)
            ? true
            : throw new VolumeDamagedException($"block {link.Place.Address} has two parents");
    }

    public bool Contains(BlockPointer place) => _nodes.ContainsKey(place);

    public void Add(BlockPointer place, Node node)
    {
        VolumeLock.AssertHeld();
        var entry = new LinkedListNode<(BlockPointer, Node)>((place, node));
        bool isOfChecksums = ChecksumItem.Holds(node.Range);
        if (_nodes.TryAdd(place, entry) && node.Level <= (isOfChecksums ? 1 : 0))
        {
            (isOfChecksums && node.IsLeaf ? _checksumLeavesByUse : _leavesByUse).AddLast(entry);
        }
    }

    public void Remove(BlockPointer place)
    {
        VolumeLock.AssertHeld();
        if (_nodes.Remove(place, out var entry) && entry.List is { } list)
        {
            list.Remove(entry);
        }
    }

    private (BlockPointer Place, Node Node)? NextToEvict(long bytes) =>
        _checksumLeavesByUse.Count > _mostChecksumLeaves ? _checksumLeavesByUse.First!.Value
        : UsedBytes > bytes && _leavesByUse.Count > MinLeaves ? _leavesByUse.First!.Value
        : null;
}
