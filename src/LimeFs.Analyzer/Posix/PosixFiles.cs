using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Analyzer.Posix;

/// <summary>
/// Read-only system calls on names that are bytes. A failure is an <see cref="IOException"/> whose HResult is errno.
/// </summary>
internal static unsafe class PosixFiles
{
    private const int ListingBufferBytes = 32 << 10;

    // struct linux_dirent64: inode (8), offset (8), record length (2), type (1), name.
    private const int RecordLengthOffset = 16;
    private const int TypeOffset = RecordLengthOffset + sizeof(ushort);
    private const int NameOffset = TypeOffset + sizeof(byte);

    // AT_STATX_DONT_SYNC: looking at a mount point must not wait for that mount's server.
    private const int CachedStatus = 0x4000;

    // Without O_NONBLOCK, a FIFO put in a file's place would hang the walk.
    private static int ReadFlags => O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;

    /// <summary>Opens what the user named, through a symbolic link if it is one.</summary>
    public static SafeFileHandle Open(ReadOnlySpan<byte> path, int extraFlags = 0) =>
        OpenAt(AT_FDCWD, [.. path, 0], ReadFlags | extraFlags);

    public static SafeFileHandle Open(SafeFileHandle directory, ListedName entry) =>
        OpenAt(Descriptor(directory), entry.TerminatedName, ReadFlags | O_NOFOLLOW);

    public static StatxResult Status(ReadOnlySpan<byte> path) => StatusAt(AT_FDCWD, [.. path, 0], 0);

    public static StatxResult Status(SafeFileHandle file) => StatusAt(Descriptor(file), [0], AT_EMPTY_PATH);

    public static StatxResult Status(SafeFileHandle directory, ListedName entry) =>
        StatusAt(Descriptor(directory), entry.TerminatedName, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | CachedStatus);

    /// <summary>A FUSE filesystem gives a birth time only if it is asked.</summary>
    public static StatxResult StatusWithTimes(SafeFileHandle directory, ListedName entry) => StatusAt(
        Descriptor(directory),
        entry.TerminatedName,
        AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT,
        StatxResult.WantedWithTimes);

    public static statvfs VolumeStatus(SafeFileHandle file)
    {
        statvfs status;
        Check(fstatvfs(Descriptor(file), &status));
        return status;
    }

    public static byte[] ReadLink(ReadOnlySpan<byte> path)
    {
        const int MostPathBytes = 4096;
        byte[] target = new byte[MostPathBytes];
        fixed (byte* name = (byte[])[.. path, 0], start = target)
        {
            return target[..(int)Check((long)readlink(name, start, target.Length))];
        }
    }

    public static long EndOffset(SafeFileHandle file) => Check(lseek(Descriptor(file), 0, SEEK_END));

    /// <summary>The entries in readdir order, without <c>.</c> and <c>..</c>.</summary>
    public static Queue<ListedName> List(SafeFileHandle directory)
    {
        var entries = new Queue<ListedName>();
        while (ListMore(directory, entries))
        {
        }

        return entries;
    }

    /// <summary>Adds the next few of those entries. Returns false at the directory's end.</summary>
    [SkipLocalsInit]
    public static bool ListMore(SafeFileHandle directory, Queue<ListedName> entries)
    {
        var buffer = stackalloc byte[ListingBufferBytes];
        long filled = Check(Interop.GetDirectoryEntries(directory, buffer, ListingBufferBytes));
        for (var record = buffer; record < buffer + filled; record += *(ushort*)(record + RecordLengthOffset))
        {
            var name = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(record + NameOffset);
            if (!name.SequenceEqual("."u8) && !name.SequenceEqual(".."u8))
            {
                entries.Enqueue(new ListedName([.. name, 0], record[TypeOffset]));
            }
        }

        return filled > 0;
    }

    public static long Check(long result)
    {
        if (result >= 0)
        {
            return result;
        }

        var error = Marshal.GetLastPInvokeError();
        throw new IOException(Marshal.GetPInvokeErrorMessage(error), error);
    }

    private static int Descriptor(SafeFileHandle file) => (int)file.DangerousGetHandle();

    private static SafeFileHandle OpenAt(int directory, ReadOnlySpan<byte> terminatedPath, int flags)
    {
        fixed (byte* path = terminatedPath)
        {
            return new SafeFileHandle((nint)Check(FileCalls.OpenAt(directory, path, flags)), ownsHandle: true);
        }
    }

    private static StatxResult StatusAt(
        int directory, ReadOnlySpan<byte> terminatedPath, int flags, uint wanted = StatxResult.Wanted)
    {
        StatxResult status;
        Check(FileCalls.Statx(directory, terminatedPath, flags, wanted, &status));
        return status;
    }
}
