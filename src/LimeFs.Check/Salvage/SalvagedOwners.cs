using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>All that can be read of the checkpoint's .mfile.</summary>
internal sealed class SalvagedOwners
{
    private readonly List<KeyRange> _losses = [];
    private List<(ItemKey Key, OwnedRange Range)>? _byFile;

    public SalvagedOwners(SalvagedVolume volume)
    {
        // A run that was lost may have reached past the keys that were.
        ulong reach = volume.Superblock.IsFormat2 ? (ulong)OwnedRange.IFileRunBlocks : 1;
        void Lose(KeyRange keys)
        {
            var last = new ItemKey(keys.Last.Major | (reach - 1), ulong.MaxValue);
            _losses.Add(reach == 1 ? keys : keys with { Last = last });
        }

        foreach (var (link, node, damage, _) in volume.ReaderOf(BlockType.MFile).Walk())
        {
            if (!volume.Admit(link, damage, ProblemCode.MFileDamaged))
            {
                Lose(link.Range);
                continue;
            }

            OwnBlocks.AddRange(link.Place.Copies);
            for (int index = 0; node.IsLeaf && index < node.Count; index++)
            {
                var key = node.KeyAt(index);
                if (ItemRules.FindDamage(BlockType.MFile, key, node.ValueAt(index), volume.Superblock) is { } malformed)
                {
                    volume.Findings.Add(new(ProblemCode.MFileDamaged, malformed));
                    Lose(new KeyRange(key, key));
                }
                else
                {
                    var range = OwnedRange.Read(key, node.ValueAt(index));
                    bool isRun = range is { Inode: OwnedRange.IFileOwner, Logical: 0 }
                        && (key.Major % reach) + (ulong)range.Physical.Length <= reach;
                    Ranges.AddRange(isRun
                        ? range.Physical.Split(1).Select(block => OwnedRange.ForIFileBlock(block.Start))
                        : [range]);
                }
            }
        }

        // Only a run that overlaps something leaves them out of order.
        if (Ranges.Zip(Ranges.Skip(1)).Any(pair => pair.First.Key > pair.Second.Key))
        {
            Ranges.Sort(static (left, right) => left.Key.CompareTo(right.Key));
        }
    }

    /// <summary>In key order, with one for each block of .ifile.</summary>
    public List<OwnedRange> Ranges { get; } = [];

    /// <summary>The blocks of .mfile itself.</summary>
    public List<long> OwnBlocks { get; } = [];

    public bool IsWhole => _losses.Count == 0;

    /// <summary>The addresses of which nothing is known, in order.</summary>
    public IEnumerable<BlockRange> UnknownWithin(BlockRange area)
    {
        long Clamp(ulong address) => (long)Math.Min(address, (ulong)area.End);
        return _losses
            .Select(loss => BlockRange.Between(Clamp(loss.First.Major), Clamp(loss.Last.Major) + 1).Intersect(area));
    }

    /// <summary>The range's index in <see cref="Ranges"/>, or -1.</summary>
    public int IndexOf(OwnedRange range)
    {
        int index = Ranges.CountWhile(range.Key, static (listed, key) => listed.Key < key);
        return index < Ranges.Count && Ranges[index] == range ? index : -1;
    }

    /// <summary>Whether the part of .mfile that would list the range was read, and does not.</summary>
    public bool Denies(OwnedRange range)
    {
        int loss = _losses.CountWhile(range.Key, static (lost, key) => lost.Last < key);
        return !(loss < _losses.Count && _losses[loss].Contains(range.Key)) && IndexOf(range) < 0;
    }

    /// <summary>The extent items that .ifile had among these keys, in order. Which were unwritten is lost.</summary>
    public IEnumerable<Item> RecoverExtents(KeyRange keys)
    {
        _byFile ??= [.. Ranges
            .Where(range => range.Inode != OwnedRange.IFileOwner)
            .Select(range => (Key: new ItemKey(range.Inode, ItemKind.Extent, range.Logical), Range: range))
            .DistinctBy(extent => extent.Key)
            .OrderBy(extent => extent.Key)];
        return _byFile
            .Skip(_byFile.CountWhile(keys.First, static (extent, first) => extent.Key < first))
            .TakeWhile(extent => extent.Key <= keys.Last)
            .Select(extent => extent.Range)
            .Select(range =>
                ExtentItem.ToItem(range.Inode, new Extent(range.Logical, range.Physical.Start, range.Physical.Length)));
    }
}
