using System.Runtime.InteropServices;
using Tmds.Linux;

namespace LimeFs.Check;

/// <summary>Native imports. Names are bytes that end in a zero.</summary>
internal static unsafe partial class Interop
{
    private const string Libc = "libc";

    [LibraryImport(Libc, EntryPoint = "mkdirat", SetLastError = true)]
    public static partial int MakeFolderAt(SafeHandle folder, ReadOnlySpan<byte> name, uint mode);

    [LibraryImport(Libc, EntryPoint = "mknodat", SetLastError = true)]
    public static partial int MakeNodeAt(SafeHandle folder, ReadOnlySpan<byte> name, uint mode, ulong device);

    [LibraryImport(Libc, EntryPoint = "symlinkat", SetLastError = true)]
    public static partial int MakeSymbolicLinkAt(ReadOnlySpan<byte> target, SafeHandle folder, ReadOnlySpan<byte> name);

    [LibraryImport(Libc, EntryPoint = "linkat", SetLastError = true)]
    public static partial int LinkAt(
        SafeHandle oldFolder, ReadOnlySpan<byte> oldName, SafeHandle newFolder, ReadOnlySpan<byte> newName, int flags);

    [LibraryImport(Libc, EntryPoint = "pwrite", SetLastError = true)]
    public static partial nint WriteAt(SafeHandle file, ReadOnlySpan<byte> data, nint count, long offset);

    [LibraryImport(Libc, EntryPoint = "fchownat", SetLastError = true)]
    public static partial int SetOwnerAt(SafeHandle folder, ReadOnlySpan<byte> name, uint user, uint group, int flags);

    [LibraryImport(Libc, EntryPoint = "fchmod", SetLastError = true)]
    public static partial int SetMode(SafeHandle file, uint mode);

    [LibraryImport(Libc, EntryPoint = "utimensat", SetLastError = true)]
    public static partial int SetTimesAt(SafeHandle folder, ReadOnlySpan<byte> name, timespec* times, int flags);

    [LibraryImport(Libc, EntryPoint = "fsetxattr", SetLastError = true)]
    public static partial int SetAttribute(
        SafeHandle file, ReadOnlySpan<byte> name, ReadOnlySpan<byte> value, nint size, int flags);
}
