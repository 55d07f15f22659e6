using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Repair;

/// <summary>Gives the journal's file data its blocks, since a repair ends the journal. What has a block already is written over it.
/// Its chunks go without checksums until the next scrub.</summary>
internal static class JournalMender
{
    /// <summary>Changes the survey's items, and returns what must be written, in address order.</summary>
    public static List<(long Address, byte[] Bytes)> Mend(Survey survey, RepairSpace space)
    {
        var data = survey.Volume.Journal.Data;
        List<(long Address, byte[] Bytes)> writes = [];

        // All are read before any is changed: each change makes the next read sort them all.
        var files = data.Inodes.Where(inode => survey.Items.FindRecord(inode)?.Type == FileType.Regular).Select(inode => (inode, survey.Items.ReadExtents(inode).ToList())).ToList();
        foreach (var (inode, _) in files)
        {
            data.Of(inode, survey.RecordOf(inode).Size).ForEach(held => survey.Volume.ChecksumInvalidations.Add(inode, held.Logical / ChunkChecksum.ChunkBlocks));
        }

        survey.Volume.UncheckedBytes += survey.Volume.ChecksumInvalidations.ApplyTo(survey.Items.Read, survey.Items.Change);
        foreach (var (inode, old) in files)
        {
            long sizeBytes = survey.RecordOf(inode).Size;
            var extents = Place(survey, inode, old, data.RangesOf(inode, sizeBytes), space);
            old.ForEach(extent => survey.Items.Delete(new ItemKey(inode, ItemKind.Extent, extent.Logical)));
            extents.ForEach(extent => survey.Items.Put(ExtentItem.ToItem(inode, extent)));
            survey.Update(inode, record => record with { AllocatedBlocks = extents.Sum(extent => extent.Length) });
            foreach (var (logical, block) in data.Of(inode, sizeBytes))
            {
                if (block.FirstSetByte > 0 && BlockOf(old, logical) is { Unwritten: false } before)
                {
                    var content = new byte[Blocks.Size];
                    survey.Volume.Device.ReadAround(before.PhysicalRange, content);
                    content.AsSpan(0, block.FirstSetByte).CopyTo(block.Bytes);
                }

                if (BlockOf(extents, logical) is { } home)
                {
                    writes.Add((home.Physical, block.Bytes));
                }
            }
        }

        return [.. writes.OrderBy(write => write.Address)];
    }

    private static Extent? BlockOf(List<Extent> extents, long logical) =>
        extents.ElementAtOrDefault(extents.CountWhile(logical, static (extent, sought) => extent.LogicalEnd <= sought)).Slice(new BlockRange(logical, 1)) is { Length: 1 } found ? found : null;

    private static List<Extent> Place(Survey survey, long inode, List<Extent> old, List<BlockRange> ranges, RepairSpace space)
    {
        BlockSet journaled = new(), mapped = new();
        ranges.ForEach(journaled.Add);
        List<Extent> extents = [];
        foreach (var extent in old)
        {
            mapped.Add(extent.LogicalRange);
            extents.AddRange(extent.Unwritten
                ? [.. journaled.Outside(extent.LogicalRange).Select(extent.Slice), .. journaled.Inside(extent.LogicalRange).Select(part => extent.Slice(part) with { Unwritten = false })]
                : [extent]);
        }

        foreach (var hole in ranges.SelectMany(mapped.Outside))
        {
            long logical = hole.Start;
            foreach (var chunk in space.TakeForJournaled(hole.Length))
            {
                extents.Add(new Extent(logical, chunk.Start, chunk.Length));
                logical += chunk.Length;
            }

            if (logical < hole.End)
            {
                survey.Report(ProblemCode.BlocksNotCopied, inode, $"there is no room for its {Wording.BytesOf(hole)} from the journal, which are lost");
                survey.MarkLost(inode, BlockRange.Between(logical, hole.End));
            }
        }

        return [.. extents.OrderBy(extent => extent.Logical)];
    }
}
