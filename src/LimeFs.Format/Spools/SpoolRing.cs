using System.IO.Hashing;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>A spool's device has failed, which a volume can outlive.</summary>
internal sealed class SpoolFailedException(string cause) : LimeFsException(cause);

/// <summary>
/// The blocks of a spool by position, which counts up for ever. Every hash is seeded by the position, so nothing of an
/// earlier lap passes for new. Thread-safe.
/// </summary>
internal sealed class SpoolRing(IBlockDevice device, SpoolHeader header)
{
    private string? _failure;
    private long _writtenBytes;

    public IBlockDevice Device => device;

    public long Length => header.RingBlocks;

    public long WrittenBytes => Volatile.Read(ref _writtenBytes);

    /// <summary>Why it can no longer be trusted.</summary>
    public string? Failure => Volatile.Read(ref _failure);

    public SpoolFailedException Fail(string cause)
    {
        // A device's advice is about images.
        Interlocked.CompareExchange(ref _failure, cause.Split(". ")[0].TrimEnd('.'), null);
        return new SpoolFailedException(Failure!);
    }

    public long SeedAt(long positionBytes) => header.Id ^ positionBytes;

    public uint HashOf(ReadOnlySpan<byte> stored, long positionBytes) =>
        (uint)XxHash3.HashToUInt64(stored, SeedAt(positionBytes));

    public bool TryRead(long position, Span<byte> destination)
    {
        int before = BytesBeforeEnd(position, destination.Length);
        try
        {
            return device.TryRead(AddressOf(position), destination[..before])
                && (before == destination.Length || device.TryRead(SpoolHeader.RingStart, destination[before..]));
        }
        catch (ObjectDisposedException)
        {
            // The spool has been emptied and let go during this read.
            return false;
        }
    }

    /// <summary>Reads what it can. The rest will fail its hashes.</summary>
    public void ReadAround(long position, Span<byte> destination)
    {
        if (TryRead(position, destination))
        {
            return;
        }

        for (int start = 0; start < destination.Length; start += Blocks.Size)
        {
            var block = destination.Slice(start, Blocks.Size);
            if (destination.Length == Blocks.Size || !TryRead(position + (start / Blocks.Size), block))
            {
                block.Clear();
            }
        }
    }

    public void Write(long position, ReadOnlyMemory<byte> blocks)
    {
        int before = BytesBeforeEnd(position, blocks.Length);
        try
        {
            device.Write(Blocks.ToBytes(AddressOf(position)), blocks[..before]);
            if (before < blocks.Length)
            {
                device.Write(Blocks.ToBytes(SpoolHeader.RingStart), blocks[before..]);
            }
        }
        catch (IOException error)
        {
            throw Fail(error.Message);
        }

        Interlocked.Add(ref _writtenBytes, blocks.Length);
    }

    /// <summary>Has a failure of the device count as the spool's.</summary>
    public void Use(Action<IBlockDevice> request)
    {
        try
        {
            request(device);
        }
        catch (IOException error)
        {
            throw Fail(error.Message);
        }
    }

    /// <summary>Turns an extent's stored bytes into its blocks, and returns the sum of their hashes.</summary>
    /// <param name="extent">Which.</param>
    /// <param name="stored">Its bytes in the spool.</param>
    /// <param name="destination">Gets the blocks that are right, unless it is empty.</param>
    /// <param name="bad">Gets the addresses of the others.</param>
    public uint Unpack(SpoolExtent extent, ReadOnlySpan<byte> stored, Span<byte> destination, List<BlockRange> bad)
    {
        uint sum = 0;
        for (int index = 0; index < extent.Length; index++)
        {
            int start = index * SpoolExtent.StrideBytes;
            var reader = new FieldReader(stored[start..]);
            uint hash = reader.UInt32();
            var bytes = reader.Bytes(index == extent.Length - 1 ? extent.LastBytes : Blocks.Size);
            sum += hash;
            if (hash != HashOf(bytes, extent.PositionBytes + start))
            {
                bad.AddJoining(new BlockRange(extent.Address + index, 1));
            }
            else if (!destination.IsEmpty)
            {
                var block = destination.Slice(index * Blocks.Size, Blocks.Size);
                bytes.CopyTo(block);
                block[bytes.Length..].Clear();
            }
        }

        return sum;
    }

    /// <inheritdoc cref="Unpack"/>
    public void Read(SpoolExtent extent, Span<byte> destination, List<BlockRange> bad)
    {
        var (position, start) = Math.DivRem(extent.PositionBytes, Blocks.Size);
        using var stored = new AlignedBuffer((int)Blocks.ToBytes(Blocks.Covering(start + extent.StoredBytes)));
        ReadAround(position, stored.GetSpan());
        Unpack(extent, stored.GetSpan()[(int)start..], destination, bad);
    }

    private long AddressOf(long position) => SpoolHeader.RingStart + (position % Length);

    private int BytesBeforeEnd(long position, int bytes) =>
        (int)Math.Min(bytes, Blocks.ToBytes(Length - (position % Length)));
}
