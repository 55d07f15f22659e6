using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>Where the checkpoint's inode blocks are: by its index, or by a search where that is damaged.</summary>
internal sealed class IFileOutline
{
    private readonly SalvagedVolume _volume;
    private readonly NodeReader _reader;
    private readonly List<NodeLink> _lostIndex = [];

    public IFileOutline(SalvagedVolume volume)
    {
        _volume = volume;
        _reader = volume.ReaderOf(BlockType.IFile);
        Visit(_reader.Read(_reader.Root));
        if (_lostIndex.Count > 0)
        {
            Leaves.AddRange(new LeafFinder(volume, _lostIndex).Find([.. Leaves], IndexBlocks));
            Leaves.Sort((left, right) => left.Range.First.CompareTo(right.Range.First));
        }
    }

    /// <summary>In key order.</summary>
    public List<Leaf> Leaves { get; } = [];

    public List<long> IndexBlocks { get; } = [];

    public bool IndexIsWhole => _lostIndex.Count == 0;

    /// <summary>Every block of .ifile that is not known to be lost.</summary>
    public IEnumerable<long> Blocks =>
        IndexBlocks.Concat(Leaves.Where(leaf => leaf.Place is not null).SelectMany(leaf => leaf.Link.Place.Copies));

    public List<Leaf> LeavesOf(KeyRange keys)
    {
        int first = Leaves.CountWhile(keys.First, static (leaf, key) => leaf.Range.Last < key);
        return Leaves[first..Leaves.CountWhile(keys.Last, static (leaf, key) => leaf.Range.First <= key)];
    }

    private void Visit(NodeRead read)
    {
        var (link, node, damage, _) = read;
        if (damage is null && node.IsLeaf)
        {
            Leaves.Add(new Leaf(link.Range, link.Place));
            return;
        }

        if (!_volume.Admit(link, damage, ProblemCode.IndexDamaged))
        {
            _lostIndex.Add(link);
            return;
        }

        IndexBlocks.AddRange(link.Place.Copies);
        NodeLink[] children = [.. Enumerable.Range(0, node.Count).Select(node.ChildAt)];
        if (node.Level == 1)
        {
            Leaves.AddRange(children.Select(child => new Leaf(child.Range, child.Place)));
        }
        else
        {
            Array.ForEach(_reader.Read(children), Visit);
        }
    }
}
