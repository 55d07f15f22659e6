using System.Buffers;
using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Mkfs.Content;

/// <summary>Something in the folder being copied. Its path is bytes, and a link is never followed.</summary>
internal sealed class SourcePath
{
    // struct linux_dirent64, the same on every processor: inode, offset, record length, type, name.
    private const int RecordLengthOffset = sizeof(ulong) + sizeof(long);
    private const int NameOffset = RecordLengthOffset + sizeof(ushort) + sizeof(byte);

    // The same on every processor, and missing from Tmds.LibC.
    private const int SeekData = 3;
    private const int SeekHole = 4;

    private readonly byte[] _terminated;

    private SourcePath(byte[] terminated) => _terminated = terminated;

    private delegate nint Filler(Span<byte> buffer);

    /// <summary>The closing slash makes a link to the folder count as the folder.</summary>
    public static SourcePath OfFolder(string folder) => new(Encoding.UTF8.GetBytes(folder.TrimEnd('/') + "/\0"));

    /// <summary>What tells a file from all others, or null if there is none. Links are followed.</summary>
    public static unsafe (uint, uint, ulong)? IdentityOf(string path)
    {
        statx status;
        byte[] terminated = Encoding.UTF8.GetBytes(path + '\0');
        return FileCalls.Statx(AT_FDCWD, terminated, 0, STATX_INO, &status) == 0 ? IdentityOf(status) : null;
    }

    public static (uint, uint, ulong) IdentityOf(in statx status) =>
        (status.stx_dev_major, status.stx_dev_minor, status.stx_ino);

    public SourcePath Child(ReadOnlySpan<byte> name) =>
        new([.. _terminated.AsSpan(..^1).TrimEnd((byte)'/'), (byte)'/', .. name, 0]);

    public unsafe statx Status()
    {
        statx status;
        int result = FileCalls.Statx(AT_FDCWD, _terminated, AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS, &status);
        return result == 0 ? status : throw Failure();
    }

    public SafeFileHandle Open() =>
        FileCalls.Open(_terminated, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK) is >= 0 and int descriptor
            ? new(descriptor, ownsHandle: true)
            : throw Failure();

    /// <summary>The names in a folder, sorted, so that the same folder always gives the same layout.</summary>
    public List<byte[]> Names()
    {
        List<byte[]> names = [];
        using SafeFileHandle folder = Open();
        nint ReadRecords(Span<byte> buffer) => Interop.ReadFolder(folder, buffer, buffer.Length);
        while ((Fetch(ReadRecords) ?? throw Failure()) is { Length: > 0 } records)
        {
            for (Span<byte> rest = records; !rest.IsEmpty; rest = rest[RecordLength(rest)..])
            {
                names.Add(rest.Slice(NameOffset, rest[NameOffset..].IndexOf((byte)0)).ToArray());
            }
        }

        names.RemoveAll(name => name is [(byte)'.'] or [(byte)'.', (byte)'.']);
        names.Sort((left, right) => left.AsSpan().SequenceCompareTo(right));
        return names;
    }

    public byte[] LinkTarget() =>
        Fetch(buffer => Interop.ReadLink(_terminated, buffer, buffer.Length)) ?? throw Failure();

    public List<NamedValue> Attributes()
    {
        List<NamedValue> attributes = [];
        byte[] list = Fetch(buffer => Interop.ListAttributes(_terminated, buffer, buffer.Length))
            ?? (Marshal.GetLastPInvokeError() == EOPNOTSUPP ? [] : throw Failure());
        for (int start = 0, end; (end = Array.IndexOf(list, (byte)0, start)) >= 0; start = end + 1)
        {
            byte[] name = list[start..(end + 1)];
            byte[]? value = Fetch(buffer => Interop.GetAttribute(_terminated, name, buffer, buffer.Length));
            attributes.Add(new(name[..^1], value ?? throw Failure()));
        }

        return attributes;
    }

    /// <summary>The blocks of a regular file that are not holes.</summary>
    public List<BlockRange> DataBlocks(long sizeBytes)
    {
        List<BlockRange> ranges = [];
        using SafeFileHandle file = Open();
        for (long offset = 0; offset < sizeBytes; offset = Blocks.ToBytes(ranges[^1].End))
        {
            long data = Interop.Seek(file, offset, SeekData);
            if (data >= sizeBytes || (data < 0 && Marshal.GetLastPInvokeError() == ENXIO))
            {
                break;
            }

            // Where holes cannot be asked for, the rest is data.
            data = Math.Max(data, offset);
            long hole = Interop.Seek(file, data, SeekHole);
            long dataEnd = hole > data ? Math.Min(hole, sizeBytes) : sizeBytes;
            ranges.Add(BlockRange.Between(data / Blocks.Size, Blocks.Covering(dataEnd)));
        }

        return ranges;
    }

    public UnreadableSourceException Refusal(string reason) => new(_terminated[..^1], reason);

    private static int RecordLength(ReadOnlySpan<byte> record) => BitConverter.ToUInt16(record[RecordLengthOffset..]);

    // Null after a failure. The buffer holds the longest attribute, attribute list and link that Linux has.
    private static byte[]? Fetch(Filler fill)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(Limits.MaxAttributeValueBytes);
        nint length = fill(buffer);
        int error = Marshal.GetLastPInvokeError();
        byte[]? result = length < 0 ? null : buffer[..(int)length];
        ArrayPool<byte>.Shared.Return(buffer);
        Marshal.SetLastPInvokeError(error);
        return result;
    }

    private LimeFsException Failure() => Marshal.GetLastPInvokeError() == ENAMETOOLONG
        ? new LimeFsException(
            "The folders under -d nest deeper than a path can name. Leave out -d, and copy them to a mount.")
        : Refusal(Marshal.GetLastPInvokeErrorMessage());
}

/// <summary>Something in the folder cannot be copied, in whole or in part.</summary>
internal sealed class UnreadableSourceException(byte[] path, string reason) : LimeFsException(
    $"Cannot copy {NameText.ForTerminal(path)}: {reason}. Put that right, or choose another folder for -d.")
{
    public byte[] Path => path;

    public string Reason => reason;
}
