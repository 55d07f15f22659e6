using LimeFs.Format.Health;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>A block of a file as the journal has it. What no record has set is zero.</summary>
internal sealed class JournaledBlock
{
    public byte[] Bytes { get; } = new byte[Blocks.Size];

    /// <summary>
    /// The first byte that a record has set. Above 0 only if a record is lost: the data area then has the best there is
    /// of the bytes before it.
    /// </summary>
    public int FirstSetByte { get; set; }

    /// <summary>The end of the last note, which is the block's or the file's unless a later record is lost.</summary>
    public int SetEnd { get; set; }

    /// <summary>What lies between those two and came with a lost record.</summary>
    public ByteRange Missing { get; set; }

    /// <summary>A lost record has released it. It is stale if the extents of that record are to be had.</summary>
    public bool IsSuperseded { get; set; }

    /// <summary>Where the last record that set any of it lies.</summary>
    public BlockRange Record { get; set; }

    public void Reset()
    {
        Array.Clear(Bytes);
        (FirstSetByte, SetEnd, Missing, IsSuperseded) = (Blocks.Size, 0, default, false);
    }

    /// <summary>A note has set these bytes, and ended whatever lay after them.</summary>
    public void NoteSet(int start, int end)
    {
        var before = Missing with { End = Math.Min(Missing.End, start) };
        bool followsGap = SetEnd > 0 && start > SetEnd;
        Missing = followsGap ? new ByteRange(before.IsEmpty ? SetEnd : before.Start, start) : before;
        (FirstSetByte, SetEnd) = (Math.Min(FirstSetByte, start), end);
    }

    /// <summary>Takes its first bytes from what earlier records made of it.</summary>
    public void LayOver(JournaledBlock earlier)
    {
        earlier.Bytes.AsSpan(0, FirstSetByte).CopyTo(Bytes);
        earlier.NoteSet(FirstSetByte, SetEnd);
        FirstSetByte = earlier.FirstSetByte;
        Missing = ByteRange.Join([earlier.Missing, Missing], mostRanges: 1).FirstOrDefault();
    }
}

/// <summary>The file data that only the journal holds. It is newer than whatever the file's extents say.</summary>
/// <param name="mostBlocks">
/// More than any mount leaves. A note of a few bytes makes a block, so a malformed journal could ask for any number.
/// </param>
internal sealed class JournaledData(long mostBlocks = 0)
{
    private readonly Dictionary<FileBlock, JournaledBlock> _blocks = [];
    private readonly SortedSet<FileBlock> _order = [];

    // Each from its first block to the one after its last.
    private readonly List<(FileBlock Start, FileBlock End)> _released = [];

    // A lap may hold many times what is left at its end.
    private readonly Stack<JournaledBlock> _spare = new();

    public IEnumerable<long> Inodes => _order.Select(key => key.Inode).Distinct();

    public long BlockCount => _blocks.Count;

    public bool HasOverflowed { get; private set; }

    /// <summary>What lost records after the checkpoint are known to have released.</summary>
    public List<DataNote> Superseded { get; } = [];

    /// <summary>A file's blocks in order, less any past its size.</summary>
    public List<(long Logical, JournaledBlock Block)> Of(long inode, long sizeBytes) =>
        KeysIn(inode, new BlockRange(0, Blocks.Covering(sizeBytes))).ConvertAll(key => (key.Logical, _blocks[key]));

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

    /// <summary>An empty set for the records before these. It keeps no block that these have released.</summary>
    public Earlier StartEarlier()
    {
        _spare.Clear();
        _released.Sort();
        List<(FileBlock Start, FileBlock End)> joined = [];
        foreach (var (start, end) in _released)
        {
            if (joined.Count == 0 || joined[^1].End.CompareTo(start) < 0)
            {
                joined.Add((start, end));
            }
            else if (joined[^1].End.CompareTo(end) < 0)
            {
                joined[^1] = (joined[^1].Start, end);
            }
        }

        return new Earlier(this, new JournaledData(mostBlocks) { ReleasedLater = joined });
    }

    /// <param name="note">The next one.</param>
    /// <param name="bytes">What it carries.</param>
    /// <param name="record">Where it lies.</param>
    public void Apply(DataNote note, ReadOnlySpan<byte> bytes, BlockRange record)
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
            if (FindOrAdd(new FileBlock(note.Inode, offset / Blocks.Size)) is { } block)
            {
                if (block.IsSuperseded)
                {
                    block.Reset();
                }

                part.CopyTo(block.Bytes.AsSpan(start));
                block.NoteSet(start, start + part.Length);
                block.Record = record;
            }

            offset += part.Length;
            bytes = bytes[part.Length..];
        }
    }

    /// <summary>Notes the release of a lost record. The blocks stay, as their extents may be lost with it.</summary>
    public void Supersede(DataNote release)
    {
        Superseded.Add(release);
        MarkSuperseded(release);
    }

    private List<(FileBlock Start, FileBlock End)> ReleasedLater { get; init; } = [];

    private List<FileBlock> KeysIn(long inode, BlockRange range) =>
        range.IsEmpty || _order.Count == 0
            ? []
            : [.. _order.GetViewBetween(new FileBlock(inode, range.Start), new FileBlock(inode, range.End - 1))];

    private void MarkSuperseded(DataNote release) =>
        KeysIn(release.Inode, release.Range).ForEach(key => _blocks[key].IsSuperseded = true);

    private JournaledBlock? FindOrAdd(FileBlock key)
    {
        if (_blocks.TryGetValue(key, out var block))
        {
            return block;
        }

        int before = ~ReleasedLater.BinarySearch((key, new FileBlock(long.MaxValue, 0))) - 1;
        bool isReleased = before >= 0 && key.CompareTo(ReleasedLater[before].End) < 0;
        if (isReleased || (HasOverflowed |= _blocks.Count >= mostBlocks))
        {
            return null;
        }

        _order.Add(key);
        _blocks.Add(key, block = _spare.TryPop(out var spare) ? spare : new JournaledBlock());
        block.Reset();
        return block;
    }

    private void Release(long inode, BlockRange range)
    {
        _released.Add((new FileBlock(inode, range.Start), new FileBlock(inode, range.End)));
        foreach (var key in KeysIn(inode, range))
        {
            _order.Remove(key);
            _spare.Push(_blocks[key]);
            _blocks.Remove(key);
        }
    }

    /// <summary>What the records before a set come to. They are read after it, as it tells where they start.</summary>
    public sealed class Earlier(JournaledData later, JournaledData data)
    {
        public JournaledData Data => data;

        /// <summary>Lays them under the later set.</summary>
        public void Join()
        {
            later.HasOverflowed |= data.HasOverflowed;
            later.Superseded.ForEach(data.MarkSuperseded);
            foreach (var (key, block) in data._blocks)
            {
                if (later._order.Add(key))
                {
                    later._blocks.Add(key, block);
                }
                else
                {
                    later._blocks[key].LayOver(block);
                }
            }
        }
    }

    private readonly record struct FileBlock(long Inode, long Logical) : IComparable<FileBlock>
    {
        public int CompareTo(FileBlock other) =>
            Inode != other.Inode ? Inode.CompareTo(other.Inode) : Logical.CompareTo(other.Logical);
    }
}
