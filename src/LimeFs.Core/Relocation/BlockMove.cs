using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Relocation;

/// <summary>A run of a file's blocks, where it lies and where it is to go. An unwritten run needs no copy.</summary>
public readonly record struct BlockMove(
    long Inode, long Logical, long From, long To, long Length, bool Unwritten = false)
{
    public BlockRange Source => new(From, Length);

    public BlockRange Target => new(To, Length);

    public BlockRange LogicalRange => new(Logical, Length);

    public static BlockMove Of(OwnedRange piece, long to) =>
        new(piece.Inode, piece.Logical, piece.Physical.Start, to, piece.Physical.Length);

    public static BlockMove Of(long inode, Extent extent, long to) =>
        new(inode, extent.Logical, extent.Physical, to, extent.Length, extent.Unwritten);

    /// <summary>What is left after the first <paramref name="blocks"/>.</summary>
    public BlockMove Skip(long blocks) =>
        this with { Logical = Logical + blocks, From = From + blocks, To = To + blocks, Length = Length - blocks };

    /// <summary>The first <paramref name="blocks"/>, or all if there are fewer.</summary>
    public BlockMove Take(long blocks) => this with { Length = Math.Min(Length, blocks) };
}
