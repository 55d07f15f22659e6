using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>Reads and writes a file, past the page cache where that works. What is unaligned takes a copy.</summary>
internal sealed unsafe class DirectTransfers
{
    private const int MaxBounceBytes = 4 << 20;

    private readonly VectorTransfer _reader;
    private readonly VectorTransfer _writer;

    public DirectTransfers(string path, SafeFileHandle file)
    {
        _reader = new($"read {path}", (vectors, offset) => Interop.ReadVectors(file, vectors, vectors.Length, offset));
        _writer = new(
            $"write {path}", (vectors, offset) => Interop.WriteVectors(file, vectors, vectors.Length, offset));
        IsDirect = TryDirectIo(file);
    }

    public bool IsDirect { get; }

    public void Read(long offset, Span<byte> destination)
    {
        fixed (byte* start = destination)
        {
            if (!IsDirect || IsAligned(offset | (long)start | (long)destination.Length))
            {
                _reader.Run([new((nint)start, destination.Length)], offset, destination.Length);
                return;
            }
        }

        ReadThroughBounce(offset, destination);
    }

    public void Write(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        foreach (ReadOnlyMemory<byte> part in parts)
        {
            if (!IsAligned(offset | (long)part.Length))
            {
                throw new ArgumentException("Writes are whole blocks.", nameof(parts));
            }
        }

        MemoryHandle[] pins = ArrayPool<MemoryHandle>.Shared.Rent(parts.Length);
        try
        {
            long addressBits = 0;
            for (int i = 0; i < parts.Length; i++)
            {
                pins[i] = parts[i].Pin();
                addressBits |= (long)pins[i].Pointer;
            }

            if (!IsDirect || IsAligned(addressBits))
            {
                WritePinned(offset, parts, pins);
            }
            else
            {
                WriteThroughBounce(offset, parts, parts.TotalBytes());
            }
        }
        finally
        {
            foreach (ref MemoryHandle pin in pins.AsSpan(0, parts.Length))
            {
                pin.Dispose();
            }

            ArrayPool<MemoryHandle>.Shared.Return(pins);
        }
    }

    private static bool IsAligned(long bits) => (bits & (Blocks.Size - 1)) == 0;

    // Some filesystems refuse the flag. Others take it, then refuse a request as small as one of our blocks.
    private static bool TryDirectIo(SafeFileHandle file)
    {
        if (Interop.Fcntl(file, F_SETFL, O_DIRECT) != 0)
        {
            return false;
        }

        using var block = new Bounce(Blocks.Size);
        nint readBytes = Interop.ReadVectors(file, [new(block.Start, Blocks.Size)], 1, 0);
        bool works = readBytes >= 0 || Marshal.GetLastPInvokeError() != EINVAL;
        return works || Interop.Fcntl(file, F_SETFL, 0) != 0;
    }

    private void ReadThroughBounce(long offset, Span<byte> destination)
    {
        int skip = (int)(offset % Blocks.Size);
        using var bounce = new Bounce(Blocks.ToBytes(Blocks.Covering(skip + (long)destination.Length)));
        for (offset -= skip; !destination.IsEmpty; offset += bounce.Length, skip = 0)
        {
            int length = Math.Min(destination.Length, bounce.Length - skip);
            nint alignedBytes = (nint)Blocks.ToBytes(Blocks.Covering(skip + length));
            _reader.Run([new(bounce.Start, alignedBytes)], offset, skip + length);
            bounce.Span.Slice(skip, length).CopyTo(destination);
            destination = destination[length..];
        }
    }

    [SkipLocalsInit]
    private void WritePinned(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts, MemoryHandle[] pins)
    {
        Span<IoVector> vectors = stackalloc IoVector[Math.Min(parts.Length, VectorTransfer.MaxVectors)];
        for (int next = 0; next < parts.Length;)
        {
            int count = 0;
            long length = 0;
            for (; next < parts.Length && count < vectors.Length; length += parts[next++].Length)
            {
                var part = new IoVector((nint)pins[next].Pointer, parts[next].Length);
                if (count > 0 && vectors[count - 1] is var last && last.Start + last.Length == part.Start)
                {
                    vectors[count - 1] = last with { Length = last.Length + part.Length };
                }
                else
                {
                    vectors[count++] = part;
                }
            }

            _writer.Run(vectors[..count], offset, length);
            offset += length;
        }
    }

    private void WriteThroughBounce(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts, long length)
    {
        using var bounce = new Bounce(length);
        long end = offset + length;
        int filled = 0;
        foreach (ReadOnlyMemory<byte> part in parts)
        {
            for (ReadOnlySpan<byte> rest = part.Span; !rest.IsEmpty;)
            {
                int taken = Math.Min(rest.Length, bounce.Length - filled);
                rest[..taken].CopyTo(bounce.Span[filled..]);
                rest = rest[taken..];
                filled += taken;
                if (filled == bounce.Length || offset + filled == end)
                {
                    _writer.Run([new(bounce.Start, filled)], offset, filled);
                    offset += filled;
                    filled = 0;
                }
            }
        }
    }

    /// <summary>Aligned memory for one request, with no managed object.</summary>
    private readonly ref struct Bounce
    {
        public Bounce(long wantedBytes)
        {
            Length = (int)Math.Min(wantedBytes, MaxBounceBytes);
            Start = (nint)NativeMemory.AlignedAlloc((nuint)Length, Blocks.Size);
        }

        public nint Start { get; }

        public int Length { get; }

        public Span<byte> Span => new((void*)Start, Length);

        public void Dispose() => NativeMemory.AlignedFree((void*)Start);
    }
}
