using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Relocation;

/// <summary>What lies where in a volume's data area. All that is not listed is free, or about to be.</summary>
/// <param name="DataArea">Where data and tree blocks may lie.</param>
/// <param name="Pieces">Every extent of every file, in address order. None overlap.</param>
/// <param name="TreeBlocks">The blocks of .ifile and .mfile, in address order.</param>
/// <param name="BusyFiles">The inodes that have a writer.</param>
public sealed record VolumeLayout(
    BlockRange DataArea, OwnedRange[] Pieces, long[] TreeBlocks, IReadOnlySet<long> BusyFiles);
