using System.Collections;
using LimeFs.Check.Salvage;
using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Holds .mfile and the superblock's counters against the checkpoint's .ifile, before the journal.</summary>
internal sealed class CheckpointPass(SalvagedVolume volume)
{
    private readonly SalvagedOwners _owners = volume.Owners;
    private readonly BitArray _matched = new(volume.Owners.Ranges.Count);
    private long _inodes;
    private long _lastInode;
    private long _usedBlocks;

    public void Visit(List<Item> items)
    {
        foreach (var (key, value) in items)
        {
            if (key.Kind == ItemKind.Extent)
            {
                Match(OwnedRange.ForExtent(key.Inode, ExtentItem.Read(key, value.Span)));
            }
            else if (key.Kind == ItemKind.Inode)
            {
                _inodes++;
                _lastInode = key.Inode;
            }
        }
    }

    public void Finish(Survey survey)
    {
        foreach (long address in volume.Outline.Blocks)
        {
            Match(OwnedRange.ForIFileBlock(address));
        }

        bool isIFileWhole = volume.Outline.IndexIsWhole && !volume.Items.HasLosses;
        FindLeaks(isIFileWhole);
        if (survey.Conflicts.Count == 0)
        {
            FindOverlaps();
        }

        if (isIFileWhole)
        {
            CheckCounters();
        }
    }

    private void Match(OwnedRange range)
    {
        _usedBlocks += range.Physical.Length;
        if (_owners.IndexOf(range) is >= 0 and int index)
        {
            _matched[index] = true;
        }
        else if (_owners.Denies(range))
        {
            string owner = range.Inode == OwnedRange.IFileOwner ? ".ifile's" : "its";
            string detail = $".mfile does not list {owner} {Wording.Of(range.Physical)}";
            volume.Findings.Add(new(ProblemCode.MFileMissing, detail, range.Inode));
        }
    }

    private void FindLeaks(bool isIFileWhole)
    {
        for (int index = 0; index < _matched.Length; index++)
        {
            var range = _owners.Ranges[index];
            if (!_matched[index] && (isIFileWhole || range.Inode != OwnedRange.IFileOwner))
            {
                string owner = range.Inode == OwnedRange.IFileOwner ? ".ifile" : $"inode {range.Inode}";
                string detail = $".mfile gives {Wording.Of(range.Physical)} to {owner}, which has no such extent";
                volume.Findings.Add(new(ProblemCode.MFileLeak, detail, range.Inode));
            }
        }
    }

    // The journal may have ended a double claim that the checkpoint holds, but a mount reads the checkpoint first.
    private void FindOverlaps()
    {
        List<long> ownBlocks = [.. _owners.OwnBlocks.Order()];
        int nextOwn = 0;
        long end = 0;
        foreach (var (blocks, _, _) in _owners.Ranges)
        {
            while (nextOwn < ownBlocks.Count && ownBlocks[nextOwn] < blocks.Start)
            {
                nextOwn++;
            }

            if (blocks.Start < end || (nextOwn < ownBlocks.Count && blocks.Contains(ownBlocks[nextOwn])))
            {
                volume.Findings.Add(new(ProblemCode.MFileOverlap, $".mfile has a second use for {Wording.Of(blocks)}"));
            }

            end = Math.Max(end, blocks.End);
        }
    }

    private void CheckCounters()
    {
        var superblock = volume.Superblock;
        void Report(string detail) =>
            volume.Findings.Add(new(ProblemCode.SuperblockCounter, $"the superblock {detail}"));
        if (superblock.InodeCount != _inodes)
        {
            Report($"counts {superblock.InodeCount} inodes, and there are {_inodes}");
        }

        if (superblock.NextInode <= _lastInode)
        {
            Report($"hands out inode {superblock.NextInode} next, and {_lastInode} is in use");
        }

        long freeBlocks = superblock.DataArea.Length - _usedBlocks - _owners.OwnBlocks.Count;
        if (_owners.IsWhole && superblock.FreeBlocks != freeBlocks)
        {
            Report($"counts {superblock.FreeBlocks} free blocks, and there are {freeBlocks}");
        }
    }
}
