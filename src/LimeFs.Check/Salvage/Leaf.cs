using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Check.Salvage;

/// <summary>A run of keys, and the inode block that answers for it. A volume's leaves cover every key once.</summary>
/// <param name="range">The keys.</param>
/// <param name="place">Null if no block was found for them.</param>
internal sealed class Leaf(KeyRange range, BlockPointer? place)
{
    public KeyRange Range { get; } = range;

    /// <summary>Null once the block is known to be lost.</summary>
    public BlockPointer? Place { get; set; } = place;

    /// <summary>Only a scan found the block, so it may be an old one whose successor was destroyed.</summary>
    public bool IsUnconfirmed { get; init; }

    public bool WasRead { get; set; }

    /// <summary>Stands in for the block's items when the block cannot be kept as it is.</summary>
    public List<Item>? Substitute { get; set; }

    /// <summary>The keys whose items could not be read.</summary>
    public IReadOnlyList<KeyRange> Losses { get; set; } = [];

    public NodeLink Link => new(Place.GetValueOrDefault(), Level: 0, Range);
}
