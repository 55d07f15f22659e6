using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>Copies of the writes since the last flush, which a disk that loses power may drop.</summary>
internal sealed class ResendBuffer : IDisposable
{
    /// <summary>With this much between two flushes, they add a fortieth to a spinning disk's time.</summary>
    public const int MostBytes = 64 << 20;

    // A sync's few blocks stay in small pages that are kept. A huge page would have to be zeroed for each.
    private const int SmallBytes = 256 << 10;

    private readonly MappedBuffer _small = new(SmallBytes);
    private readonly MappedBuffer _large = new(MostBytes);
    private readonly List<(long Offset, ReadOnlyMemory<byte> Bytes)> _writes = [];
    private int _smallBytes;
    private int _largeBytes;

    public IReadOnlyList<(long Offset, ReadOnlyMemory<byte> Bytes)> Writes => _writes;

    public IEnumerable<BlockRange> Ranges =>
        _writes.Select(write => new BlockRange(write.Offset / Blocks.Size, write.Bytes.Length / Blocks.Size));

    /// <summary>False if it would then hold more than <paramref name="mostBytes"/>.</summary>
    public bool TryAdd(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts, long mostBytes)
    {
        long bytes = parts.TotalBytes();
        if (_smallBytes + _largeBytes + bytes > Math.Min(mostBytes, MostBytes))
        {
            return false;
        }

        bool isSmall = _smallBytes + bytes <= SmallBytes;
        ref int usedBytes = ref isSmall ? ref _smallBytes : ref _largeBytes;
        var copy = (isSmall ? _small : _large).Memory.Slice(usedBytes, (int)bytes);
        var rest = copy.Span;
        foreach (var part in parts)
        {
            part.Span.CopyTo(rest);
            rest = rest[part.Length..];
        }

        _writes.Add((offset, copy));
        usedBytes += copy.Length;
        return true;
    }

    public void WriteTo(IBlockDevice device) => _writes.ForEach(write => device.Write(write.Offset, write.Bytes));

    public void Clear()
    {
        if (_largeBytes > 0)
        {
            _large.Trim();
        }

        _writes.Clear();
        (_smallBytes, _largeBytes) = (0, 0);
    }

    public void Dispose()
    {
        _small.Dispose();
        _large.Dispose();
    }
}
