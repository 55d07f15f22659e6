using System.Runtime.InteropServices;
using LimeFs.Format;

namespace LimeFs.Fuse.Native;

/// <summary>Finds libfuse 3, whose file name changed with release 3.17.</summary>
internal static class FuseLibrary
{
    private static readonly Lazy<nint> Handle = new(() =>
    {
        var handle = Find(["libfuse3.so.4", "libfuse3.so.3"]);
        NativeLibrary.SetDllImportResolver(
            typeof(Interop).Assembly, (name, _, _) => name == Interop.Libfuse ? handle : 0);
        return handle;
    });

    /// <summary>Must come before any call into libfuse.</summary>
    public static void Load() => _ = Handle.Value;

    internal static nint Find(IEnumerable<string> fileNames)
    {
        foreach (var fileName in fileNames)
        {
            // Of all that is imported, fuse_reply_lseek came last.
            if (NativeLibrary.TryLoad(fileName, out var handle)
                && NativeLibrary.TryGetExport(handle, "fuse_reply_lseek", out _))
            {
                return handle;
            }
        }

        throw new LimeFsException(
            "Mounting needs libfuse 3.8 or later, which was not found. Install the fuse3 package.");
    }
}
