using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>An extent, and the parts of it that a stronger claim keeps.</summary>
/// <param name="Claim">The extent.</param>
/// <param name="Shared">Blocks that may hold this file's bytes, so it is due a copy.</param>
/// <param name="Foreign">Blocks that do not.</param>
internal sealed record Conflict(
    ClaimedExtent Claim, IReadOnlyList<BlockRange> Shared, IReadOnlyList<BlockRange> Foreign)
{
    /// <summary>The part of the extent that lies in these blocks.</summary>
    public Extent PartIn(BlockRange physical)
    {
        long logical = Claim.Extent.Logical + physical.Start - Claim.Extent.Physical;
        return Claim.Extent.Slice(physical with { Start = logical });
    }
}
