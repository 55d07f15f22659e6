using LimeFs.Format.Devices;

namespace LimeFs.Core.Operations;

/// <summary>Pieces of the device that were read ahead, by their number. Any write to one drops it. Thread-safe.</summary>
internal sealed class ChunkCache(IBlockDevice device) : IDisposable
{
    public const int ChunkBytes = 256 << 10;

    private readonly Lock _lock = new();

    // Null while the chunk is being read.
    private readonly Dictionary<long, AlignedBuffer?> _chunks = [];

    /// <summary>Copies a range if all of it is here.</summary>
    public bool TryRead(long offset, Span<byte> destination)
    {
        lock (_lock)
        {
            while (!destination.IsEmpty && _chunks.GetValueOrDefault(offset / ChunkBytes) is { } chunk)
            {
                var held = chunk.GetSpan()[(int)(offset % ChunkBytes)..];
                int bytes = Math.Min(held.Length, destination.Length);
                held[..bytes].CopyTo(destination);
                destination = destination[bytes..];
                offset += bytes;
            }

            return destination.IsEmpty;
        }
    }

    /// <summary>Call once a write has ended, and before its data can be asked for.</summary>
    public void Invalidate(long offset, long bytes)
    {
        lock (_lock)
        {
            for (long number = offset / ChunkBytes; number * ChunkBytes < offset + bytes; number++)
            {
                Drop(number);
            }
        }
    }

    /// <summary>Drops all other chunks.</summary>
    public void KeepOnly(HashSet<long> numbers)
    {
        lock (_lock)
        {
            _chunks.Keys.Where(number => !numbers.Contains(number)).ToList().ForEach(Drop);
        }
    }

    /// <summary>Reads a chunk unless it is here. Only one thread may load. A failure is left for the player's own read to meet.</summary>
    public void Load(long number)
    {
        lock (_lock)
        {
            if (!_chunks.TryAdd(number, null))
            {
                return;
            }
        }

        var chunk = new AlignedBuffer((int)Math.Min(ChunkBytes, device.SizeBytes - (number * ChunkBytes)));
        try
        {
            device.Read(number * ChunkBytes, chunk.GetSpan());
            lock (_lock)
            {
                // A write meanwhile has removed the entry.
                if (_chunks.ContainsKey(number))
                {
                    _chunks[number] = chunk;
                    return;
                }
            }
        }
        catch (IOException)
        {
            // The null entry stays, so the bad place is not tried at every refill.
        }

        chunk.Dispose();
    }

    public void Dispose() => KeepOnly([]);

    private void Drop(long number)
    {
        if (_chunks.Remove(number, out var chunk))
        {
            chunk?.Dispose();
        }
    }
}
