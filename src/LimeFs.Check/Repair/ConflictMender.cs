using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Repair;

/// <summary>Takes doubly claimed blocks out of the extents that have the weaker claim.</summary>
internal static class ConflictMender
{
    /// <param name="survey">Its items are changed.</param>
    /// <param name="placeCopy">Gives the ranges that hold a copy of some blocks: none if there is no room.</param>
    public static void Mend(Survey survey, Func<BlockRange, List<BlockRange>> placeCopy)
    {
        foreach (var conflict in survey.Conflicts)
        {
            var (inode, whole) = conflict.Claim;
            var contested = new BlockSet();
            conflict.Shared.Concat(conflict.Foreign).ToList().ForEach(contested.Add);
            List<Extent> extents = [.. contested.Outside(whole.PhysicalRange).Select(conflict.PartIn)];
            foreach (var part in conflict.Shared.Select(conflict.PartIn))
            {
                long logical = part.Logical;
                foreach (var copy in placeCopy(part.PhysicalRange))
                {
                    extents.Add(new Extent(logical, copy.Start, copy.Length));
                    logical += copy.Length;
                }

                if (logical < part.LogicalEnd)
                {
                    string detail =
                        $"there is no room for a copy of its {Wording.BytesOf(part.LogicalRange)}, which are lost";
                    survey.Report(ProblemCode.BlocksNotCopied, inode, detail);
                }
            }

            survey.Items.Delete(new ItemKey(inode, ItemKind.Extent, whole.Logical));
            extents.ForEach(extent => survey.Items.Put(ExtentItem.ToItem(inode, extent)));
            long droppedBlocks = whole.Length - extents.Sum(extent => extent.Length);
            survey.Update(inode, record => record with { AllocatedBlocks = record.AllocatedBlocks - droppedBlocks });
            var kept = new BlockSet();
            extents.ForEach(extent => kept.Add(extent.LogicalRange));
            foreach (var dropped in whole.Unwritten ? [] : kept.Outside(whole.LogicalRange))
            {
                survey.MarkLost(inode, dropped);
            }
        }
    }
}
