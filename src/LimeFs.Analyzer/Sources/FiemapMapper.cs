using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using static Tmds.Linux.LibC;

namespace LimeFs.Analyzer.Sources;

/// <summary>The FIEMAP ioctl, as in the kernel's Documentation/filesystems/fiemap.rst.</summary>
internal sealed class FiemapMapper : IFileMapper
{
    // _IOWR('f', 11, struct fiemap), which every architecture encodes alike.
    private const uint FiemapRequest = 0xC020660B;

    private const int ExtentsPerCall = 256;

    // FIEMAP_FLAG_SYNC: delayed data gets its place first.
    private const uint SyncFirst = 0x1;

    [Flags]
    private enum Flags : uint
    {
        Last = 0x1,
        UnknownPlace = 0x2,
        Encoded = 0x8,
        Encrypted = 0x80,
        Inline = 0x200,
        TailPacked = 0x400,
        Unwritten = 0x800,
        Shared = 0x2000,
    }

    /// <summary>Whether the failure says that the filesystem has no FIEMAP.</summary>
    public static bool IsUnsupported(IOException failure) => failure.HResult == EOPNOTSUPP || failure.HResult == ENOTTY;

    [SkipLocalsInit]
    public MappedFile MapFile(SafeFileHandle file)
    {
        Unsafe.SkipInit(out Request request);
        var page = Ask(file, 0, ref request);
        if (page is [] or [{ IsLast: true }])
        {
            return new MappedFile(page.IsEmpty ? [] : [page[0].ToExtent(fromBytes: 0)]);
        }

        var extents = new List<FileExtent>();
        for (long nextBytes = 0; ; page = Ask(file, nextBytes, ref request))
        {
            var askedBytes = nextBytes;
            foreach (ref readonly var record in page)
            {
                if (record.Logical + record.Length > nextBytes)
                {
                    extents.Add(record.ToExtent(nextBytes));
                    nextBytes = record.Logical + record.Length;
                }
            }

            if (nextBytes == askedBytes || page[^1].IsLast)
            {
                return new MappedFile([.. extents]);
            }
        }
    }

    public long? MapDirectory(SafeFileHandle directory) => null;

    // Delayed extents also carry UnknownPlace, and encrypted ones Encoded although they keep their length.
    private static ExtentTraits TraitsOf(Flags flags) =>
        ((flags & Flags.Unwritten) != 0 ? ExtentTraits.Unwritten : 0)
        | ((flags & Flags.Shared) != 0 ? ExtentTraits.Shared : 0)
        | ((flags & (Flags.Encoded | Flags.Encrypted)) == Flags.Encoded ? ExtentTraits.Compressed : 0)
        | ((flags & (Flags.Inline | Flags.TailPacked)) != 0 ? ExtentTraits.Inline : 0)
        | ((flags & Flags.UnknownPlace) != 0 ? ExtentTraits.Delayed : 0);

    private static unsafe ReadOnlySpan<Record> Ask(SafeFileHandle file, long startBytes, ref Request request)
    {
        request.Start = startBytes;
        request.Length = long.MaxValue - startBytes;
        request.Flags = SyncFirst;
        request.Capacity = ExtentsPerCall;
        request.Mapped = request.Reserved = 0;
        fixed (Request* pinned = &request)
        {
            PosixFiles.Check(FileCalls.Ioctl(file, FiemapRequest, pinned));
        }

        return request.Records[..(int)request.Mapped];
    }

    /// <summary>struct fiemap.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Request
    {
        public long Start;
        public long Length;
        public uint Flags;
        public uint Mapped;
        public uint Capacity;
        public uint Reserved;
        public Page Records;
    }

    [InlineArray(ExtentsPerCall)]
    private struct Page
    {
        private Record _first;
    }

    /// <summary>struct fiemap_extent.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 56)]
    private readonly struct Record
    {
        [FieldOffset(0)]
        public readonly long Logical;

        [FieldOffset(8)]
        public readonly long Physical;

        [FieldOffset(16)]
        public readonly long Length;

        [FieldOffset(40)]
        public readonly Flags Flags;

        public bool IsLast => (Flags & Flags.Last) != 0;

        /// <summary>A page may begin before the offset asked for, when the file changed between two calls.</summary>
        public FileExtent ToExtent(long fromBytes)
        {
            var traits = TraitsOf(Flags);
            var seenBytes = Math.Max(0, fromBytes - Logical);
            var physical = Physical + (traits.HasFlag(ExtentTraits.Compressed) ? 0 : seenBytes);
            return new FileExtent(Logical + seenBytes, physical, Length - seenBytes, traits);
        }
    }
}
