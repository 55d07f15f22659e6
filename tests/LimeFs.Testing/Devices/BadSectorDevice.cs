using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Testing.Devices;

/// <summary>
/// A disk on which some blocks cannot be read. Like a real one it mends them when they are written, unless they are
/// past that.
/// </summary>
public sealed class BadSectorDevice(MemoryDevice memory, bool staysBad = false) : IBlockDevice
{
    public HashSet<long> Bad { get; } = [];

    public long SizeBytes => memory.SizeBytes;

    public void Read(long offset, Span<byte> destination)
    {
        var blocks = BlockRange.Between(offset / Blocks.Size, Blocks.Covering(offset + destination.Length));
        if (Bad.Any(blocks.Contains))
        {
            throw new IOException("unrecovered read error");
        }

        memory.Read(offset, destination);
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        memory.Write(offset, parts);
        var written = new BlockRange(offset / Blocks.Size, parts.TotalBytes() / Blocks.Size);
        Bad.RemoveWhere(staysBad ? _ => false : written.Contains);
    }

    public void Flush() => memory.Flush();

    public void Dispose()
    {
    }
}
