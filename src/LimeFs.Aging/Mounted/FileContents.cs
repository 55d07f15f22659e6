using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Mounted;

/// <summary>What workloads write: incompressible bytes that depend only on the file's key and the offset.</summary>
internal static class FileContents
{
    private const int PoolBytes = 1 << 20;

    private static readonly byte[] Pool = MakePool();

    public static void Fill(Span<byte> buffer, ulong key, long offsetBytes)
    {
        while (!buffer.IsEmpty)
        {
            // Each block is a slice of the pool, from a place that its number chooses.
            var (block, within) = Math.DivRem(offsetBytes, Blocks.Size);
            var place = (int)((((key + (ulong)block) * 0x9E3779B97F4A7C15) >> 32) % PoolBytes);
            var length = (int)Math.Min(buffer.Length, Blocks.Size - within);
            Pool.AsSpan(place + (int)within, length).CopyTo(buffer);
            buffer = buffer[length..];
            offsetBytes += length;
        }
    }

    private static byte[] MakePool()
    {
        var pool = new byte[PoolBytes + Blocks.Size];
        new Random(0).NextBytes(pool);
        return pool;
    }
}
