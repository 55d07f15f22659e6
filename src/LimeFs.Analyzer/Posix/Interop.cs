using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Analyzer.Posix;

/// <summary>The calls that Tmds.LibC lacks, or has without the fields that we need.</summary>
internal static unsafe partial class Interop
{
    private const string LibC = "libc";

    [LibraryImport(LibC, EntryPoint = "getdents64", SetLastError = true)]
    public static partial nint GetDirectoryEntries(SafeFileHandle directory, byte* buffer, nuint length);
}
