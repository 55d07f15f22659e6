using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Testing.Devices;

/// <summary>A sparse device in memory that counts its requests. Blocks are immutable, so a copy is cheap.</summary>
public sealed class MemoryDevice(long sizeBytes) : IBlockDevice
{
    private readonly Lock _lock = new();
    private Dictionary<long, byte[]> _blocks = [];

    public long SizeBytes { get; set; } = sizeBytes;

    public long Reads { get; private set; }

    public long Writes { get; private set; }

    public long Flushes { get; private set; }

    public long WrittenBytes { get; private set; }

    public long Requests => Reads + Writes + Flushes;

    /// <summary>What a crash that kept every write would leave.</summary>
    public MemoryDevice Copy()
    {
        lock (_lock)
        {
            return new MemoryDevice(SizeBytes) { _blocks = new(_blocks) };
        }
    }

    public void FlipBit(long offset, int bit = 0)
    {
        byte[] block = new byte[Blocks.Size];
        Read(offset - (offset % Blocks.Size), block);
        block[offset % Blocks.Size] ^= (byte)(1 << bit);
        Write(offset - (offset % Blocks.Size), block);
    }

    public void Read(long offset, Span<byte> destination)
    {
        lock (_lock)
        {
            RequireInside(offset, destination.Length);
            Reads++;
            while (!destination.IsEmpty)
            {
                int start = (int)(offset % Blocks.Size);
                var part = destination[..Math.Min(destination.Length, Blocks.Size - start)];
                if (_blocks.TryGetValue(offset / Blocks.Size, out var block))
                {
                    block.AsSpan(start, part.Length).CopyTo(part);
                }
                else
                {
                    part.Clear();
                }

                offset += part.Length;
                destination = destination[part.Length..];
            }
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        lock (_lock)
        {
            Writes++;
            foreach (var part in parts)
            {
                if (offset % Blocks.Size != 0 || part.Length % Blocks.Size != 0)
                {
                    throw new ArgumentException("A write must be of whole blocks.", nameof(parts));
                }

                RequireInside(offset, part.Length);
                for (int start = 0; start < part.Length; start += Blocks.Size)
                {
                    _blocks[(offset + start) / Blocks.Size] = part.Slice(start, Blocks.Size).ToArray();
                }

                offset += part.Length;
                WrittenBytes += part.Length;
            }
        }
    }

    public void Flush()
    {
        lock (_lock)
        {
            Flushes++;
        }
    }

    public void Dispose()
    {
    }

    private void RequireInside(long offset, int length)
    {
        if (offset < 0 || offset > SizeBytes - length)
        {
            throw new IOException($"bytes {offset} to {offset + length} lie outside the device");
        }
    }
}
