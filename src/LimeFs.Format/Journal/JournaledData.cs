using System.Runtime.InteropServices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>A block of a file as the journal has it. What no record has set is zero.</summary>
internal sealed class JournaledBlock
{
    public byte[] Bytes { get; } = new byte[Blocks.Size];

    /// <summary>The first byte that the records so far have set. Those before it come from older records.</summary>
    public int FirstSetByte { get; set; }

    /// <summary>Where the last record that set any of it lies.</summary>
    public BlockRange Record { get; set; }
}

/// <summary>The file data that only the journal holds. Such a block is newer than whatever the file's extents say.</summary>
internal sealed class JournaledData
{
    private readonly Dictionary<long, Dictionary<long, JournaledBlock>> _files = [];
    private readonly Dictionary<long, List<BlockRange>> _released = [];

    // A lap may hold many times what is left at its end.
    private readonly Stack<JournaledBlock> _spare = new();

    public IEnumerable<long> Inodes => _files.Keys.Order();

    public long BlockCount => _files.Values.Sum(blocks => (long)blocks.Count);

    /// <summary>A file's blocks in order, less any past its size.</summary>
    public List<(long Logical, JournaledBlock Block)> Of(long inode, long sizeBytes) => _files.TryGetValue(inode, out var blocks)
        ? [.. blocks.Where(pair => pair.Key < Blocks.Covering(sizeBytes)).OrderBy(pair => pair.Key).Select(pair => (pair.Key, pair.Value))]
        : [];

    /// <summary>The same as runs of the file.</summary>
    public List<BlockRange> RangesOf(long inode, long sizeBytes)
    {
        List<BlockRange> ranges = [];
        foreach (var (logical, _) in Of(inode, sizeBytes))
        {
            if (ranges.Count > 0 && ranges[^1].End == logical)
            {
                ranges[^1] = BlockRange.Between(ranges[^1].Start, logical + 1);
            }
            else
            {
                ranges.Add(new BlockRange(logical, 1));
            }
        }

        return ranges;
    }

    /// <param name="note">The next one.</param>
    /// <param name="bytes">What it carries.</param>
    /// <param name="record">Where it lies.</param>
    /// <param name="later">What later records came to, if they were read first: blocks that they release are not kept.</param>
    public void Apply(DataNote note, ReadOnlySpan<byte> bytes, BlockRange record, JournaledData? later = null)
    {
        if (note.IsRelease)
        {
            Release(note.Inode, note.Range);
            return;
        }

        for (long offset = note.OffsetBytes; !bytes.IsEmpty;)
        {
            int start = (int)(offset % Blocks.Size);
            var part = bytes[..Math.Min(bytes.Length, Blocks.Size - start)];
            if (later?.HasReleased(note.Inode, offset / Blocks.Size) != true)
            {
                var block = FindOrAdd(note.Inode, offset / Blocks.Size);
                part.CopyTo(block.Bytes.AsSpan(start));
                (block.FirstSetByte, block.Record) = (Math.Min(block.FirstSetByte, start), record);
            }

            offset += part.Length;
            bytes = bytes[part.Length..];
        }
    }

    /// <summary>Takes in what the records before these came to.</summary>
    public void Underlay(JournaledData earlier)
    {
        _spare.Clear();
        foreach (var (inode, blocks) in earlier._files)
        {
            var own = CollectionsMarshal.GetValueRefOrAddDefault(_files, inode, out _) ??= [];
            foreach (var (logical, block) in blocks)
            {
                if (!own.TryAdd(logical, block))
                {
                    block.Bytes.AsSpan(0, own[logical].FirstSetByte).CopyTo(own[logical].Bytes);
                }
            }
        }
    }

    private bool HasReleased(long inode, long logical) => _released.TryGetValue(inode, out var ranges) && ranges.Exists(range => range.Contains(logical));

    private JournaledBlock FindOrAdd(long inode, long logical)
    {
        var blocks = CollectionsMarshal.GetValueRefOrAddDefault(_files, inode, out _) ??= [];
        if (!blocks.TryGetValue(logical, out var block))
        {
            blocks.Add(logical, block = _spare.TryPop(out var spare) ? spare : new JournaledBlock());
            Array.Clear(block.Bytes);
            block.FirstSetByte = Blocks.Size;
        }

        return block;
    }

    private void Release(long inode, BlockRange range)
    {
        (CollectionsMarshal.GetValueRefOrAddDefault(_released, inode, out _) ??= []).Add(range);
        if (!_files.TryGetValue(inode, out var blocks))
        {
            return;
        }

        foreach (var (logical, block) in blocks)
        {
            if (range.Contains(logical))
            {
                blocks.Remove(logical);
                _spare.Push(block);
            }
        }

        if (blocks.Count == 0)
        {
            _files.Remove(inode);
        }
    }
}
