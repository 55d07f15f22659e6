using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Measures;

/// <summary>
/// Follows the head through a read of a whole tree (Conway et al., "How to Fragment Your File System").
/// Feed it depth first in readdir order, hard links once. A jump is any block that does not follow the one before.
/// </summary>
public sealed class RecursiveRead(DiskProfile disk, int blockBytes = Blocks.Size)
{
    private readonly HashSet<long> _cachedMetadata = [];
    private long? _head;
    private long? _dataEnd;
    private bool _afterMetadata;
    private long _dataBlocks;
    private long _dataJumps;

    /// <summary>Jumps between two blocks of one file.</summary>
    public long IntrafileJumps { get; private set; }

    /// <summary>Jumps from one file straight to the next.</summary>
    public long InterfileJumps { get; private set; }

    /// <summary>Jumps to or from a metadata block.</summary>
    public long MetadataJumps { get; private set; }

    /// <summary>Seeks when only file data is read, so that sources with and without metadata compare.</summary>
    public long DataSeeks { get; private set; }

    /// <summary>The share of data blocks, bar the very first, that directly follow the one before them.</summary>
    public double TreeLayoutScore => _dataBlocks > 1 ? 1 - ((double)_dataJumps / (_dataBlocks - 1)) : 1;

    /// <summary>Reads a metadata block. Only the first time reaches the disk.</summary>
    public void ReadMetadata(long block)
    {
        if (_cachedMetadata.Add(block))
        {
            MetadataJumps += _head is { } head && head != block ? 1 : 0;
            _head = block + 1;
            _afterMetadata = true;
        }
    }

    public void ReadFile(ReadOnlySpan<Extent> extents)
    {
        for (var i = 0; i < extents.Length; i++)
        {
            var extent = extents[i];
            if (_head is { } head && head != extent.Physical)
            {
                CountJump(withinFile: i > 0);
            }

            if (_dataEnd is { } dataEnd && dataEnd != extent.Physical)
            {
                _dataJumps++;
                DataSeeks += disk.IsSeek((extent.Physical - dataEnd) * blockBytes) ? 1 : 0;
            }

            _dataBlocks += extent.Length;
            _head = _dataEnd = extent.PhysicalEnd;
            _afterMetadata = false;
        }
    }

    private void CountJump(bool withinFile)
    {
        if (_afterMetadata)
        {
            MetadataJumps++;
        }
        else if (withinFile)
        {
            IntrafileJumps++;
        }
        else
        {
            InterfileJumps++;
        }
    }
}
