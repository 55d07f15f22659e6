using System.Numerics;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>What a new disk still lacks, at a bit for each stretch of blocks. Thread-safe.</summary>
internal sealed class UncopiedBlocks
{
    // A megabyte of bits, whatever the volume's size.
    private const long MostStretches = 8 << 20;
    private const long LeastStretchBlocks = 16;
    private const int WordBits = 64;

    private readonly long _stretchBlocks;
    private readonly ulong[] _words;
    private long _stretches;

    /// <param name="area">All else is left out.</param>
    public UncopiedBlocks(BlockRange area)
    {
        Area = area;
        _stretchBlocks = Math.Max(LeastStretchBlocks, (area.End / MostStretches) + 1);
        _words = new ulong[(area.End / _stretchBlocks / WordBits) + 1];
    }

    public BlockRange Area { get; }

    public long Count => Interlocked.Read(ref _stretches) * _stretchBlocks;

    /// <summary>To be called once a write has ended, so that a copy that overlapped it is made again.</summary>
    public void Add(BlockRange blocks)
    {
        blocks = blocks.Intersect(Area);
        long end = blocks.IsEmpty ? 0 : blocks.End;
        for (long index = blocks.Start / _stretchBlocks; index * _stretchBlocks < end; index++)
        {
            if ((Interlocked.Or(ref _words[index / WordBits], BitOf(index)) & BitOf(index)) == 0)
            {
                Interlocked.Increment(ref _stretches);
            }
        }
    }

    public bool Contains(long block) =>
        (Volatile.Read(ref _words[block / _stretchBlocks / WordBits]) & BitOf(block / _stretchBlocks)) != 0;

    /// <summary>The first at or after a block, or else the area's end.</summary>
    public long FindFrom(long block)
    {
        long index = (block + _stretchBlocks - 1) / _stretchBlocks;
        for (long word = index / WordBits; word < _words.Length; word++)
        {
            ulong bits = Volatile.Read(ref _words[word]) & (word == index / WordBits ? ~(BitOf(index) - 1) : ~0UL);
            if (bits != 0)
            {
                long found = (word * WordBits) + BitOperations.TrailingZeroCount(bits);
                return Math.Max(Area.Start, found * _stretchBlocks);
            }
        }

        return Area.End;
    }

    /// <summary>Takes the next run off, for the one thread that copies. It is empty if there is none.</summary>
    /// <param name="from">0, or the end of the run before.</param>
    /// <param name="wantedBlocks">It is longer only where one stretch is.</param>
    public BlockRange Take(long from, long wantedBlocks)
    {
        long start = FindFrom(from);
        long index = start / _stretchBlocks;
        while (start < Area.End
            && index * _stretchBlocks < Math.Min(Area.End, start + wantedBlocks)
            && (Interlocked.And(ref _words[index / WordBits], ~BitOf(index)) & BitOf(index)) != 0)
        {
            Interlocked.Decrement(ref _stretches);
            index++;
        }

        return BlockRange.Between(start, Math.Min(Area.End, index * _stretchBlocks));
    }

    private static ulong BitOf(long index) => 1UL << (int)(index % WordBits);
}
