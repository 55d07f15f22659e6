using System.Runtime.InteropServices;
using LimeFs.Format.Devices;
using Tmds.Linux;

namespace LimeFs.Format;

/// <summary>Native imports. Flags and structure layouts come from Tmds.LibC, which has each processor's.</summary>
internal static unsafe partial class Interop
{
    private const string Libc = "libc";
    private const string Blkid = "libblkid.so.1";

    [LibraryImport(Libc, EntryPoint = "fcntl", SetLastError = true)]
    public static partial int Fcntl(SafeHandle file, int command, nint argument);

    [LibraryImport(Libc, EntryPoint = "lseek", SetLastError = true)]
    public static partial long Seek(SafeHandle file, long offset, int whence);

    [LibraryImport(Libc, EntryPoint = "preadv", SetLastError = true)]
    public static partial nint ReadVectors(SafeHandle file, ReadOnlySpan<IoVector> vectors, int count, long offset);

    [LibraryImport(Libc, EntryPoint = "pwritev", SetLastError = true)]
    public static partial nint WriteVectors(SafeHandle file, ReadOnlySpan<IoVector> vectors, int count, long offset);

    [LibraryImport(Libc, EntryPoint = "fdatasync", SetLastError = true)]
    public static partial int SyncData(SafeHandle file);

    [LibraryImport(Libc, EntryPoint = "fallocate", SetLastError = true)]
    public static partial int Allocate(SafeHandle file, int mode, long offset, long length);

    [LibraryImport(Blkid, EntryPoint = "blkid_new_probe_from_filename", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint BlkidNewProbe(string path);

    [LibraryImport(Blkid, EntryPoint = "blkid_free_probe")]
    public static partial void BlkidFreeProbe(nint probe);

    [LibraryImport(Blkid, EntryPoint = "blkid_probe_set_superblocks_flags")]
    public static partial int BlkidSetSuperblocksFlags(nint probe, int flags);

    [LibraryImport(Blkid, EntryPoint = "blkid_probe_enable_partitions")]
    public static partial int BlkidEnablePartitions(nint probe, int enable);

    [LibraryImport(Blkid, EntryPoint = "blkid_probe_set_partitions_flags")]
    public static partial int BlkidSetPartitionsFlags(nint probe, int flags);

    [LibraryImport(Blkid, EntryPoint = "blkid_do_probe")]
    public static partial int BlkidDoProbe(nint probe);

    [LibraryImport(Blkid, EntryPoint = "blkid_probe_lookup_value", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int BlkidLookupValue(nint probe, string name, out byte* data, out nuint length);
}
