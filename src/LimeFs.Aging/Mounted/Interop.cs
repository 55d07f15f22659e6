using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Aging.Mounted;

/// <summary>The system calls of a workload. Paths end in a zero byte.</summary>
internal static partial class Interop
{
    public const uint RenameNoReplace = 1;

    private const string LibC = "libc";

    [LibraryImport(LibC, EntryPoint = "mkdirat", SetLastError = true)]
    public static partial int MakeFolderAt(SafeFileHandle folder, ReadOnlySpan<byte> path, uint mode);

    [LibraryImport(LibC, EntryPoint = "unlinkat", SetLastError = true)]
    public static partial int UnlinkAt(SafeFileHandle folder, ReadOnlySpan<byte> path, int flags);

    [LibraryImport(LibC, EntryPoint = "renameat2", SetLastError = true)]
    public static partial int RenameAt(
        SafeFileHandle folder,
        ReadOnlySpan<byte> path,
        SafeFileHandle newFolder,
        ReadOnlySpan<byte> newPath,
        uint flags);

    [LibraryImport(LibC, EntryPoint = "pwrite", SetLastError = true)]
    public static partial nint Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, nint count, long offset);

    [LibraryImport(LibC, EntryPoint = "pread", SetLastError = true)]
    public static partial nint Read(SafeFileHandle file, Span<byte> bytes, nint count, long offset);

    [LibraryImport(LibC, EntryPoint = "fdatasync", SetLastError = true)]
    public static partial int SyncData(SafeFileHandle file);

    [LibraryImport(LibC, EntryPoint = "posix_fadvise")]
    public static partial int Advise(SafeFileHandle file, long offset, long length, int advice);
}
