using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>Holds one inode's extents against each other, its size and its count of blocks.</summary>
internal static class ExtentCheck
{
    public static void Run(Survey survey, long inode, ref InodeRecord record, List<Item> items, bool isRebuilt)
    {
        int firstClaim = survey.Claims.Count;
        long logicalEnd = 0;
        long allocatedBlocks = 0;
        bool isMended = false;
        foreach (var (key, value) in items)
        {
            var stored = ExtentItem.Read(key, value.Span);
            var extent = stored;
            if (extent.Logical < logicalEnd)
            {
                var overlap = extent.LogicalRange.Intersect(new BlockRange(0, logicalEnd));
                survey.Report(ProblemCode.ExtentOverlap, inode, $"has two extents for {Wording.BytesOf(overlap)}");
                extent = extent.Slice(BlockRange.Between(logicalEnd, extent.LogicalEnd));
            }

            if (extent is { Unwritten: false, Length: > 0 } && extent.LogicalEnd > Blocks.Covering(record.Size))
            {
                extent = FitToSize(survey, inode, ref record, extent, isRebuilt);
            }

            isMended |= extent != stored;
            if (extent.Length > 0)
            {
                survey.Claims.Add(new ClaimedExtent(inode, extent));
                logicalEnd = extent.LogicalEnd;
                allocatedBlocks += extent.Length;
            }
        }

        if (isMended)
        {
            items.ForEach(item => survey.Items.Delete(item.Key));
            survey.Claims[firstClaim..].ForEach(claim => survey.Items.Put(ExtentItem.ToItem(inode, claim.Extent)));
        }
        else if (record.AllocatedBlocks != allocatedBlocks && !isRebuilt)
        {
            string detail = $"counts {record.AllocatedBlocks} blocks, and its extents have {allocatedBlocks}";
            survey.Report(ProblemCode.InodeField, inode, detail);
        }

        record.AllocatedBlocks = allocatedBlocks;
    }

    private static Extent FitToSize(Survey survey, long inode, ref InodeRecord record, Extent extent, bool isRebuilt)
    {
        var key = new ItemKey(inode, ItemKind.Extent, extent.Logical);
        var inside = extent.Slice(new BlockRange(0, Blocks.Covering(record.Size)));
        if (!isRebuilt)
        {
            // What .mfile gave back past a known size was only reserved.
            if (survey.Items.HasLossIn(new KeyRange(key, key)))
            {
                return inside;
            }

            // A lost journal record may have truncated the file, and then the blocks are no longer its own.
            bool isConfirmed = survey.Volume.Journal.Damage is null
                && survey.Volume.Owners.IndexOf(OwnedRange.ForExtent(inode, extent)) >= 0;
            string evidence = isConfirmed
                ? ".mfile confirms; its last block may end in bytes that are not its own"
                : "nothing confirms";
            survey.Report(
                ProblemCode.ExtentPastEnd,
                inode,
                $"has a size of {record.Size} and data up to {Blocks.ToBytes(extent.LogicalEnd)}, which {evidence}");
            if (!isConfirmed)
            {
                return inside;
            }
        }

        record.Size = Blocks.ToBytes(extent.LogicalEnd);
        return extent;
    }
}
