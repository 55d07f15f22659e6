using System.Runtime.InteropServices;
using LimeFs.Core.Relocation;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LogFs.Cleaner.Planning;

/// <summary>A layout, and what every planner wants to know of it.</summary>
internal sealed class LayoutSurvey
{
    private OwnedRange[]? _byFile;

    public LayoutSurvey(VolumeLayout layout)
    {
        Layout = layout;
        Movable = layout.BusyFiles.Count == 0 ? layout.Pieces : Array.FindAll(layout.Pieces, extent => !IsBusy(extent));
        Pinned = [.. layout.Pieces.Where(IsBusy).Select(extent => extent.Physical)];
        var free = Gaps(Area, layout.Pieces, layout.TreeBlocks);
        FinalRun = free is [.., var last] && last.End == Area.End ? last : new BlockRange(Area.End, 0);
        Holes = free.FindAll(hole => hole != FinalRun);
        HoleBlocks = Holes.Sum(hole => hole.Length);
    }

    public VolumeLayout Layout { get; }

    /// <summary>Stops all that works from this survey: each step for a file or an extent looks at it.</summary>
    public CancellationToken Cancellation { get; init; }

    public BlockRange Area => Layout.DataArea;

    /// <summary>The extents of the files that have no writer, in address order.</summary>
    public OwnedRange[] Movable { get; }

    /// <summary>The rest, which stay where they are.</summary>
    public BlockRange[] Pinned { get; }

    /// <summary>Every extent, by inode and then by place in the file.</summary>
    public OwnedRange[] ByFile => _byFile ??= ExtentRuns.SortByFile(Layout.Pieces);

    /// <summary>The files that have blocks, by inode. Measured anew each time: keeping millions costs more.</summary>
    public IEnumerable<MeasuredFile> Files
    {
        get
        {
            List<Extent> extents = [];
            foreach (var file in ExtentRuns.Files(ByFile).Until(Cancellation))
            {
                extents.Clear();
                foreach (var extent in file)
                {
                    extents.Add(extent.ToExtent());
                }

                var measures = FileMeasures.Of(CollectionsMarshal.AsSpan(extents), DiskProfiles.Default);
                yield return new MeasuredFile(file, measures);
            }
        }
    }

    /// <summary>The free run at the end of the data area. It may be empty.</summary>
    public BlockRange FinalRun { get; }

    /// <summary>The other free runs, in address order.</summary>
    public List<BlockRange> Holes { get; }

    /// <summary>The holes and the final run.</summary>
    public List<BlockRange> FreeRuns => FinalRun.IsEmpty ? Holes : [.. Holes, FinalRun];

    public long HoleBlocks { get; }

    public long FreeBlocks => HoleBlocks + FinalRun.Length;

    /// <summary>Whether the holes are too little to clean for.</summary>
    public bool IsCompact => HoleBlocks <= CleaningRule.AllowanceBlocks(Area);

    /// <summary>The holes that a plan may leave among the data. The rest of the allowance is for the trees.</summary>
    public long DataAllowanceBlocks => CleaningRule.AllowanceBlocks(Area) / 2;

    /// <summary>The parts of <paramref name="area"/> that neither list covers. Both are in address order.</summary>
    public static List<BlockRange> Gaps(
        BlockRange area, ReadOnlySpan<OwnedRange> extents, ReadOnlySpan<long> treeBlocks)
    {
        List<BlockRange> gaps = [];
        long position = area.Start;
        for (int extent = 0, tree = 0; position < area.End;)
        {
            bool treeIsNext = tree < treeBlocks.Length
                && (extent == extents.Length || treeBlocks[tree] < extents[extent].Physical.Start);
            var used = treeIsNext
                ? new BlockRange(treeBlocks[tree++], 1)
                : extent < extents.Length ? extents[extent++].Physical : new BlockRange(area.End, 0);
            if (used.Start > position)
            {
                gaps.Add(BlockRange.Between(position, Math.Min(used.Start, area.End)));
            }

            position = Math.Max(position, used.End);
        }

        return gaps;
    }

    /// <summary>
    /// Plans and the model take each block of a file to lie in one place. A busy file may be seen in mid-change, and is
    /// not moved.
    /// </summary>
    /// <exception cref="VolumeDamagedException">One does not.</exception>
    public void RequireOnePlacePerBlock()
    {
        foreach (var (before, extent) in ByFile.Zip(ByFile.Skip(1)).Until(Cancellation))
        {
            bool overlaps = extent.Inode == before.Inode && extent.Logical < before.Logical + before.Physical.Length;
            if (overlaps && !IsBusy(extent))
            {
                throw new VolumeDamagedException($"block {extent.Logical} of inode {extent.Inode} lies in two places");
            }
        }
    }

    /// <summary>They also take each block of the volume to have one owner, be it a file or a tree.</summary>
    /// <exception cref="VolumeDamagedException">One has two.</exception>
    public void RequireOneOwnerPerBlock()
    {
        var trees = Layout.TreeBlocks.Select(block => new BlockRange(block, 1));
        var used = Movable.Select(extent => extent.Physical).Concat(trees);
        long usedEnd = 0;
        foreach (var range in used.OrderBy(range => range.Start).Until(Cancellation))
        {
            if (range.Start < usedEnd)
            {
                throw new VolumeDamagedException($"block {range.Start} has two owners");
            }

            usedEnd = range.End;
        }
    }

    public bool IsBusy(OwnedRange extent) => Layout.BusyFiles.Contains(extent.Inode);
}
