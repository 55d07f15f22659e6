using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Repair;

/// <summary>
/// Gives the journal's file data its blocks, since a repair ends the journal. What has a block already is written over
/// it. Its chunks go without checksums until the next scrub.
/// </summary>
internal static class JournalMender
{
    /// <summary>Changes the survey's items, and returns what must be written, in address order.</summary>
    public static List<(long Address, byte[] Bytes)> Mend(Survey survey, RepairSpace space)
    {
        var data = survey.Volume.Journal.Data;
        List<(long Address, byte[] Bytes)> writes = [];

        // All are read before any is changed: each change makes the next read sort them all.
        var files = data.Inodes
            .Where(inode => survey.Items.FindRecord(inode)?.Type == FileType.Regular)
            .Select(inode => (inode, survey.Items.ReadExtents(inode).ToList()))
            .ToList();
        var invalidations = survey.Volume.ChecksumInvalidations;
        foreach (var (inode, _) in files)
        {
            foreach (var held in data.Of(inode, survey.RecordOf(inode).Size))
            {
                invalidations.Add(inode, held.Logical / ChunkChecksum.ChunkBlocks);
            }
        }

        survey.Volume.UncheckedBytes += invalidations.ApplyTo(survey.Items.Read, survey.Items.Change);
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

                if (BlockOf(extents, logical) is { } target)
                {
                    writes.Add((target.Physical, block.Bytes));
                }
            }
        }

        return [.. writes.OrderBy(write => write.Address)];
    }

    private static Extent? BlockOf(List<Extent> extents, long logical)
    {
        int index = extents.CountWhile(logical, static (extent, sought) => extent.LogicalEnd <= sought);
        var found = extents.ElementAtOrDefault(index).Slice(new BlockRange(logical, 1));
        return found.Length == 1 ? found : null;
    }

    private static List<Extent> Place(
        Survey survey, long inode, List<Extent> old, List<BlockRange> ranges, RepairSpace space)
    {
        BlockSet journaled = new(), mapped = new();
        ranges.ForEach(journaled.Add);
        List<Extent> extents = [];
        foreach (var extent in old)
        {
            mapped.Add(extent.LogicalRange);
            if (extent.Unwritten)
            {
                var written = journaled.Inside(extent.LogicalRange).Select(extent.Slice);
                extents.AddRange(journaled.Outside(extent.LogicalRange).Select(extent.Slice));
                extents.AddRange(written.Select(part => part with { Unwritten = false }));
            }
            else
            {
                extents.Add(extent);
            }
        }

        foreach (var hole in ranges.SelectMany(mapped.Outside))
        {
            long logical = hole.Start;
            foreach (var room in space.TakeForJournaled(hole.Length))
            {
                extents.Add(new Extent(logical, room.Start, room.Length));
                logical += room.Length;
            }

            if (logical < hole.End)
            {
                string detail = $"there is no room for its {Wording.BytesOf(hole)} from the journal, which are lost";
                survey.Report(ProblemCode.BlocksNotCopied, inode, detail);
                survey.MarkLost(inode, BlockRange.Between(logical, hole.End));
            }
        }

        return [.. extents.OrderBy(extent => extent.Logical)];
    }
}
