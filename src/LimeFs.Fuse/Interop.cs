using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
[assembly: DisableRuntimeMarshalling]

namespace LimeFs.Fuse;

/// <summary>Native imports. <see cref="FuseLibrary"/> decides which file stands for libfuse.</summary>
internal static unsafe partial class Interop
{
    public const string Libfuse = "libfuse3";
    private const string Libc = "libc";

    [LibraryImport(Libfuse, EntryPoint = "fuse_session_new")]
    public static partial nint SessionNew(
        FuseArguments* arguments, FuseOperations* operations, nint operationsBytes, nint userData);

    [LibraryImport(Libfuse, EntryPoint = "fuse_session_mount", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int SessionMount(nint session, string mountPoint);

    [LibraryImport(Libfuse, EntryPoint = "fuse_session_fd")]
    public static partial int SessionDescriptor(nint session);

    [LibraryImport(Libfuse, EntryPoint = "fuse_session_process_buf")]
    public static partial void SessionProcess(nint session, in FuseBuffer request);

    [LibraryImport(Libfuse, EntryPoint = "fuse_session_destroy")]
    public static partial void SessionDestroy(nint session);

    [LibraryImport(Libfuse, EntryPoint = "fuse_opt_add_arg", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int AddArgument(FuseArguments* arguments, string argument);

    [LibraryImport(Libfuse, EntryPoint = "fuse_opt_free_args")]
    public static partial void FreeArguments(FuseArguments* arguments);

    [LibraryImport(Libfuse, EntryPoint = "fuse_lowlevel_notify_inval_inode")]
    public static partial int InvalidateInode(nint session, long inode, long offset, long length);

    [LibraryImport(Libfuse, EntryPoint = "fuse_req_ctx")]
    public static partial Caller* GetCaller(nint request);

    [LibraryImport(Libfuse, EntryPoint = "fuse_req_interrupted")]
    public static partial int IsInterrupted(nint request);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_err")]
    public static partial int ReplyError(nint request, int error);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_none")]
    public static partial void ReplyNone(nint request);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_entry")]
    public static partial int ReplyEntry(nint request, in FuseEntry entry);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_create")]
    public static partial int ReplyCreate(nint request, in FuseEntry entry, FuseFileInfo* file);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_attr")]
    public static partial int ReplyAttributes(nint request, stat* attributes, double timeoutSeconds);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_open")]
    public static partial int ReplyOpen(nint request, FuseFileInfo* file);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_buf")]
    public static partial int ReplyBuffer(nint request, ReadOnlySpan<byte> bytes, nint length);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_statfs")]
    public static partial int ReplySpace(nint request, statvfs* space);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_xattr")]
    public static partial int ReplyAttributeSize(nint request, nint length);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_lseek")]
    public static partial int ReplySeek(nint request, long offset);

    [LibraryImport(Libfuse, EntryPoint = "fuse_reply_ioctl")]
    public static partial int ReplyIoctl(nint request, int result, ReadOnlySpan<byte> bytes, nint length);

    [LibraryImport(Libfuse, EntryPoint = "fuse_add_direntry")]
    public static partial nint AddDirectoryEntry(
        nint request, Span<byte> room, nint roomBytes, ReadOnlySpan<byte> name, stat* attributes, long next);

    [LibraryImport(Libfuse, EntryPoint = "fuse_add_direntry_plus")]
    public static partial nint AddDirectoryEntryPlus(
        nint request, Span<byte> room, nint roomBytes, ReadOnlySpan<byte> name, in FuseEntry entry, long next);

    [LibraryImport(Libc, EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(int descriptor, Span<byte> bytes, nint length);

    [LibraryImport(Libc, EntryPoint = "pread")]
    public static partial nint ReadAt(int descriptor, Span<byte> bytes, nint length, long offset);

    [LibraryImport(Libc, EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint length);

    [LibraryImport(Libc, EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, nint length);

    [LibraryImport(Libc, EntryPoint = "statvfs", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int GetSpace(string path, statvfs* space);

    [LibraryImport(Libc, EntryPoint = "mount", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Mount(string? source, string target, string? type, nuint flags, string? data);

    [LibraryImport(Libc, EntryPoint = "umount2", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Unmount(string target, int flags);

    [LibraryImport(Libc, EntryPoint = "memfd_create", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int CreateMemoryFile(string name, uint flags);

    [LibraryImport(Libc, EntryPoint = "prctl")]
    public static partial int ControlProcess(int option, nuint first, nuint second, nuint third, nuint fourth);

    [LibraryImport(Libc, EntryPoint = "mallopt")]
    public static partial int TuneAllocator(int parameter, int value);

    [LibraryImport(Libc, EntryPoint = "unshare")]
    public static partial int Unshare(int flags);

    [LibraryImport(Libc, EntryPoint = "getpriority", SetLastError = true)]
    public static partial int GetNiceness(int kind, uint id);

    [LibraryImport(Libc, EntryPoint = "setpriority")]
    public static partial int SetNiceness(int kind, uint id, int niceness);

    [LibraryImport(Libc, EntryPoint = "clock_gettime")]
    public static partial int ReadClock(int clock, timespec* time);

    [LibraryImport(Libc, EntryPoint = "adjtimex")]
    public static partial int ReadClockState(void* state);

    [LibraryImport(Libc, EntryPoint = "openlog")]
    public static partial void OpenLog(nint identity, int options, int facility);

    [LibraryImport(Libc, EntryPoint = "syslog", StringMarshalling = StringMarshalling.Utf8)]
    public static partial void Log(int priority, string format, string text);
}
