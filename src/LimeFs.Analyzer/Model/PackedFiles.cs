using System.Collections;
using System.Runtime.InteropServices;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LimeFs.Analyzer.Model;

/// <summary>
/// Files in the order of their adding, in some 15 bytes each, so that a million fit beside a daemon in a small
/// container. A path is stored as its difference from the one before, and so is an extent's place.
/// </summary>
/// <param name="measure">Works out a file's measures anew whenever it is unpacked.</param>
internal sealed class PackedFiles(Func<FileExtent[], FileMeasures> measure) : IReadOnlyCollection<AnalyzedFile>
{
    private const int PageBytes = 32 << 10;

    // Stands for a number that is no multiple of a block, and follows in full. All others are stored doubled.
    private const long Unaligned = 1;

    private readonly List<byte[]> _fullPages = [];
    private readonly List<byte> _page = [];
    private readonly List<byte> _lastPath = [];
    private long _lastEndBytes;

    public int Count { get; private set; }

    public void Add(ReadOnlySpan<byte> path, long sizeBytes, ReadOnlySpan<FileExtent> extents)
    {
        int shared = path.CommonPrefixLength(CollectionsMarshal.AsSpan(_lastPath));
        CollectionsMarshal.SetCount(_lastPath, shared);
        _lastPath.AddRange(path[shared..]);
        Write(shared);
        Write(path.Length - shared);
        _page.AddRange(path[shared..]);
        Write(sizeBytes);
        Write(extents.Length);
        foreach (var extent in extents)
        {
            WriteOffset(extent.LogicalBytes);
            WriteOffset(extent.PhysicalBytes - _lastEndBytes);
            WriteOffset(extent.LengthBytes);
            Write((long)extent.Traits);
            _lastEndBytes = extent.PhysicalEndBytes;
        }

        Count++;
        if (_page.Count >= PageBytes)
        {
            _fullPages.Add([.. _page]);
            _page.Clear();
        }
    }

    public IEnumerator<AnalyzedFile> GetEnumerator()
    {
        byte[] path = [];
        long endBytes = 0;
        foreach (byte[] page in _fullPages.Append([.. _page]))
        {
            for (var reader = new PageReader(page); !reader.IsAtEnd;)
            {
                path = [.. path.AsSpan(0, (int)reader.Number()), .. reader.Bytes((int)reader.Number())];
                long sizeBytes = reader.Number();
                var extents = new FileExtent[reader.Number()];
                for (int index = 0; index < extents.Length; index++)
                {
                    var (logical, gap, length) = (reader.Offset(), reader.Offset(), reader.Offset());
                    extents[index] = new FileExtent(logical, endBytes + gap, length, (ExtentTraits)reader.Number());
                    endBytes = extents[index].PhysicalEndBytes;
                }

                yield return new AnalyzedFile(path, sizeBytes, extents, measure(extents));
            }
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private void WriteOffset(long bytes)
    {
        var (blocks, rest) = Math.DivRem(bytes, Blocks.Size);
        Write(rest == 0 ? 2 * blocks : Unaligned);
        if (rest != 0)
        {
            Write(bytes);
        }
    }

    // A zigzag varint, as in Protocol Buffers: small numbers of either sign are short.
    private void Write(long number)
    {
        ulong bits = (ulong)((number << 1) ^ (number >> 63));
        for (; bits >= 0x80; bits >>= 7)
        {
            _page.Add((byte)(bits | 0x80));
        }

        _page.Add((byte)bits);
    }

    private sealed class PageReader(byte[] page)
    {
        private int _position;

        public bool IsAtEnd => _position == page.Length;

        public ReadOnlySpan<byte> Bytes(int count) => page.AsSpan((_position += count) - count, count);

        public long Offset() => Number() is var doubled && doubled == Unaligned ? Number() : doubled / 2 * Blocks.Size;

        public long Number()
        {
            ulong bits = 0;
            for (int shift = 0; ; shift += 7)
            {
                byte next = page[_position++];
                bits |= (ulong)(next & 0x7F) << shift;
                if (next < 0x80)
                {
                    return (long)(bits >> 1) ^ -(long)(bits & 1);
                }
            }
        }
    }
}
