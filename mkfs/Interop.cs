using System.Runtime.InteropServices;
using Tmds.Linux;

namespace LimeFs.Mkfs;

/// <summary>Native imports. Paths and names are bytes that end in a zero.</summary>
internal static unsafe partial class Interop
{
    private const string Libc = "libc";

    [LibraryImport(Libc, EntryPoint = "getdents64", SetLastError = true)]
    public static partial nint ReadFolder(SafeHandle folder, Span<byte> buffer, nint size);

    [LibraryImport(Libc, EntryPoint = "lseek", SetLastError = true)]
    public static partial long Seek(SafeHandle file, long offset, int whence);

    [LibraryImport(Libc, EntryPoint = "readlink", SetLastError = true)]
    public static partial nint ReadLink(ReadOnlySpan<byte> path, Span<byte> buffer, nint size);

    [LibraryImport(Libc, EntryPoint = "llistxattr", SetLastError = true)]
    public static partial nint ListAttributes(ReadOnlySpan<byte> path, Span<byte> buffer, nint size);

    [LibraryImport(Libc, EntryPoint = "lgetxattr", SetLastError = true)]
    public static partial nint GetAttribute(
        ReadOnlySpan<byte> path, ReadOnlySpan<byte> name, Span<byte> buffer, nint size);

    [LibraryImport(Libc, EntryPoint = "geteuid")]
    public static partial uint GetUserId();

    [LibraryImport(Libc, EntryPoint = "getegid")]
    public static partial uint GetGroupId();
}
