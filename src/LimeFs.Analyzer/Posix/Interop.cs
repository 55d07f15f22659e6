using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Analyzer.Posix;

/// <summary>The calls that Tmds.LibC lacks, or has without the fields that we need.</summary>
internal static unsafe partial class Interop
{
    /// <summary>_IOWR('f', 11, struct fiemap), which every architecture encodes alike.</summary>
    public const uint FiemapRequest = 0xC020660B;

    private const string LibC = "libc";

    [LibraryImport(LibC, EntryPoint = "openat", SetLastError = true)]
    public static partial int OpenAt(int directory, byte* path, int flags);

    [LibraryImport(LibC, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Ioctl(SafeFileHandle file, nuint request, void* argument);

    [LibraryImport(LibC, EntryPoint = "getdents64", SetLastError = true)]
    public static partial nint GetDirectoryEntries(SafeFileHandle directory, byte* buffer, nuint length);

    [LibraryImport(LibC, EntryPoint = "statx", SetLastError = true)]
    public static partial int Statx(int directory, byte* path, int flags, uint mask, out StatxResult status);
}
