using LimeFs.Check.Salvage;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>
/// Finds blocks that are claimed twice once the journal is replayed. The checkpoint's tree blocks still count as used.
/// </summary>
internal static class SpacePass
{
    // An extent over metadata in this many places is not worth splitting, and many such would take endless memory.
    private const int HopelessOverlaps = 16;

    /// <summary>Adds the tree blocks to the survey's claims, and leaves those in address order.</summary>
    public static List<Conflict> Run(Survey survey)
    {
        var treeBlocks = survey.Volume.Outline.Blocks.Concat(survey.Volume.Owners.OwnBlocks);
        survey.Claims.AddRange(treeBlocks.Select(ClaimedExtent.ForTreeBlock));
        survey.Claims.Sort(static (left, right) =>
            (left.Extent.Physical, left.Inode).CompareTo((right.Extent.Physical, right.Inode)));
        return FindContested(survey.Claims) is { Count: > 0 } contested ? Resolve(survey, contested) : [];
    }

    private static List<ClaimedExtent> FindContested(List<ClaimedExtent> claims)
    {
        List<ClaimedExtent> contested = [];
        long end = 0;
        for (int index = 0; index < claims.Count; index++)
        {
            var extent = claims[index].Extent;
            bool reachesNext = index + 1 < claims.Count && claims[index + 1].Extent.Physical < extent.PhysicalEnd;
            if (extent.Physical < end || reachesNext)
            {
                contested.Add(claims[index]);
            }

            end = Math.Max(end, extent.PhysicalEnd);
        }

        return contested;
    }

    private static List<Conflict> Resolve(Survey survey, List<ClaimedExtent> contested)
    {
        BlockSet taken = new(), metadata = new(), shared = new();
        List<Conflict> conflicts = [];
        List<ClaimedExtent> credible = [];
        void Lose(ClaimedExtent claim, List<BlockRange> copied, List<BlockRange> foreign)
        {
            conflicts.Add(new Conflict(claim, copied, foreign));
            copied.ForEach(shared.Add);
            Report(survey, new Conflict(claim, [], foreign));
        }

        foreach (var claim in contested.OrderByDescending(claim => Strength(survey, claim)))
        {
            var blocks = claim.Extent.PhysicalRange;
            if (claim.IsMetadata)
            {
                metadata.Add(blocks);
                taken.Add(blocks);
                continue;
            }

            if (metadata.Inside(blocks, HopelessOverlaps).Count == HopelessOverlaps)
            {
                Lose(claim, [], [blocks]);
                continue;
            }

            bool isCredible = !claim.Extent.Unwritten && OldCommitOf(survey, claim) is null;
            credible.AddRange(isCredible ? [claim] : []);
            if (taken.Inside(blocks) is { Count: > 0 } lost)
            {
                List<BlockRange> copied = isCredible ? [.. lost.SelectMany(metadata.Outside)] : [];
                Lose(claim, copied, isCredible ? metadata.Inside(blocks) : lost);
            }

            taken.Add(blocks);
        }

        // Either owner may be the one that holds the other's bytes, so both are told.
        foreach (var claim in credible)
        {
            Report(survey, new Conflict(claim, shared.Inside(claim.Extent.PhysicalRange), []));
        }

        return conflicts;
    }

    /// <summary>The strongest claim keeps the blocks, so it loses nothing even with no room for a copy.</summary>
    private static (bool IsMetadata, bool IsWritten, long Commit, bool IsJournalled, bool IsListed) Strength(
        Survey survey, ClaimedExtent claim) => (
        claim.IsMetadata,
        !claim.Extent.Unwritten,
        OldCommitOf(survey, claim) ?? long.MaxValue,
        survey.Volume.Journal.Damage is not null && survey.Items.IsChanged(KeyOf(claim)),
        survey.Volume.Owners.IndexOf(OwnedRange.ForExtent(claim.Inode, claim.Extent)) >= 0);

    /// <summary>The commit of the extent's inode block, if that may be an old one.</summary>
    private static long? OldCommitOf(Survey survey, ClaimedExtent claim) =>
        !survey.Items.IsChanged(KeyOf(claim))
        && survey.Volume.Outline.LeavesOf(new KeyRange(KeyOf(claim), KeyOf(claim))) is [{ IsUnconfirmed: true } leaf]
            ? leaf.Link.Place.Commit
            : null;

    private static ItemKey KeyOf(ClaimedExtent claim) => new(claim.Inode, ItemKind.Extent, claim.Extent.Logical);

    private static void Report(Survey survey, Conflict conflict)
    {
        string Span(IReadOnlyList<BlockRange> parts)
        {
            var spanned = conflict.PartIn(BlockRange.Between(parts[0].Start, parts[^1].End));
            return (parts.Count > 1 ? "parts of " : "") + Wording.BytesOf(spanned.LogicalRange);
        }

        if (conflict.Shared.Count > 0)
        {
            string detail =
                $"{Span(conflict.Shared)} lie in blocks that another extent has too, and may be another file's";
            survey.Report(ProblemCode.BlocksShared, conflict.Claim.Inode, detail);
        }

        if (conflict.Foreign.Count > 0)
        {
            string loss = conflict.Claim.Extent.Unwritten ? "were only reserved" : "are lost";
            string detail = $"{Span(conflict.Foreign)} lie in blocks that hold something else, and {loss}";
            survey.Report(ProblemCode.BlocksForeign, conflict.Claim.Inode, detail);
        }
    }
}
