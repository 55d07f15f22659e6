using LimeFs.Format.Devices;

namespace LimeFs.Core.Operations;

/// <summary>Windows of the device that were read ahead, by number. Any write to one drops it. Thread-safe.</summary>
internal sealed class PlaybackCache(IBlockDevice device) : IDisposable
{
    public const int WindowBytes = 256 << 10;

    private readonly Lock _lock = new();

    // Null while the window is being read.
    private readonly Dictionary<long, AlignedBuffer?> _windows = [];

    /// <summary>Copies a range if all of it is here.</summary>
    public bool TryRead(long offset, Span<byte> destination)
    {
        lock (_lock)
        {
            while (!destination.IsEmpty && _windows.GetValueOrDefault(offset / WindowBytes) is { } window)
            {
                var held = window.GetSpan()[(int)(offset % WindowBytes)..];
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
            for (long number = offset / WindowBytes; number * WindowBytes < offset + bytes; number++)
            {
                Drop(number);
            }
        }
    }

    /// <summary>Drops all other windows.</summary>
    public void KeepOnly(HashSet<long> numbers)
    {
        lock (_lock)
        {
            _windows.Keys.Where(number => !numbers.Contains(number)).ToList().ForEach(Drop);
        }
    }

    /// <summary>Reads a window unless it is here, on one thread only. A failure is left for the player.</summary>
    public void Load(long number)
    {
        lock (_lock)
        {
            if (!_windows.TryAdd(number, null))
            {
                return;
            }
        }

        var window = new AlignedBuffer((int)Math.Min(WindowBytes, device.SizeBytes - (number * WindowBytes)));
        try
        {
            device.Read(number * WindowBytes, window.GetSpan());
            lock (_lock)
            {
                // A write meanwhile has removed the entry.
                if (_windows.ContainsKey(number))
                {
                    _windows[number] = window;
                    return;
                }
            }
        }
        catch (IOException)
        {
            // The null entry stays, so the bad place is not tried at every refill.
        }

        window.Dispose();
    }

    public void Dispose() => KeepOnly([]);

    private void Drop(long number)
    {
        if (_windows.Remove(number, out var window))
        {
            window?.Dispose();
        }
    }
}
