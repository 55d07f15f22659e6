using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;
using FileInfo = LimeFs.Fuse.Native.Pointer<LimeFs.Fuse.Native.FuseFileInfo>;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// What libfuse calls. Each callback hands its arguments to the bridge and replies last of all, so that a failure
/// can still be the reply. FLUSH, ACCESS and locks have none: the kernel then stops sending them.
/// Writes and syncs may wait, and never come here: see <see cref="ParkedRequests"/>.
/// </summary>
internal static unsafe class Callbacks
{
    public static FuseOperations CreateTable() => new()
    {
        Lookup = (delegate* unmanaged<Request, long, NativeName, void>)&Lookup,
        Forget = (delegate* unmanaged<Request, long, ulong, void>)&Forget,
        ForgetMulti = (delegate* unmanaged<Request, nint, FuseForget*, void>)&ForgetMany,
        Getattr = (delegate* unmanaged<Request, long, void*, void>)&GetStatus,
        Setattr = (delegate* unmanaged<Request, long, stat*, FuseSetAttributes, void*, void>)&ChangeStatus,
        Readlink = (delegate* unmanaged<Request, long, void>)&ReadLink,
        Mknod = (delegate* unmanaged<Request, long, NativeName, uint, ulong, void>)&MakeNode,
        Mkdir = (delegate* unmanaged<Request, long, NativeName, uint, void>)&MakeDirectory,
        Symlink = (delegate* unmanaged<Request, NativeName, long, NativeName, void>)&MakeSymbolicLink,
        Link = (delegate* unmanaged<Request, long, long, NativeName, void>)&Link,
        Unlink = (delegate* unmanaged<Request, long, NativeName, void>)&Unlink,
        Rmdir = (delegate* unmanaged<Request, long, NativeName, void>)&RemoveDirectory,
        Rename = (delegate* unmanaged<Request, long, NativeName, long, NativeName, uint, void>)&Rename,
        Create = (delegate* unmanaged<Request, long, NativeName, uint, FuseFileInfo*, void>)&Create,
        Open = (delegate* unmanaged<Request, long, FuseFileInfo*, void>)&Open,
        Release = (delegate* unmanaged<Request, long, FuseFileInfo*, void>)&Release,
        Read = (delegate* unmanaged<Request, long, nint, long, void*, void>)&Read,
        Fallocate = (delegate* unmanaged<Request, long, int, long, long, void*, void>)&Allocate,
        Lseek = (delegate* unmanaged<Request, long, long, int, void*, void>)&Seek,
        Opendir = (delegate* unmanaged<Request, long, void*, void>)&OpenDirectory,
        Releasedir = (delegate* unmanaged<Request, long, FuseFileInfo*, void>)&ReleaseDirectory,
        Readdir = (delegate* unmanaged<Request, long, nint, long, FuseFileInfo*, void>)&List,
        Readdirplus = (delegate* unmanaged<Request, long, nint, long, FuseFileInfo*, void>)&ListWithStatus,
        Statfs = (delegate* unmanaged<Request, long, void>)&GetSpace,
        Getxattr = (delegate* unmanaged<Request, long, NativeName, nint, void>)&GetAttribute,
        Setxattr = (delegate* unmanaged<Request, long, NativeName, byte*, nint, int, void>)&SetAttribute,
        Listxattr = (delegate* unmanaged<Request, long, nint, void>)&ListAttributes,
        Removexattr = (delegate* unmanaged<Request, long, NativeName, void>)&RemoveAttribute,
        Ioctl = (delegate* unmanaged<Request, long, uint, void*, void*, uint, byte*, nint, nint, void>)&Control,
    };

    [UnmanagedCallersOnly]
    private static void Lookup(Request request, long directory, NativeName name) =>
        Serve(request, (directory, name), static (r, bridge, a) =>
            r.ReplyEntry(bridge.Names.Lookup(a.directory, a.name.ToArray())));

    [UnmanagedCallersOnly]
    private static void Forget(Request request, long inode, ulong lookups)
    {
        Worker.Current.Pool.Bridge.Forget(inode);
        request.ReplyNothing();
    }

    [UnmanagedCallersOnly]
    private static void ForgetMany(Request request, nint count, FuseForget* forgotten)
    {
        foreach (var one in new ReadOnlySpan<FuseForget>(forgotten, (int)count))
        {
            Worker.Current.Pool.Bridge.Forget(one.Inode);
        }

        request.ReplyNothing();
    }

    [UnmanagedCallersOnly]
    private static void GetStatus(Request request, long inode, void* file) =>
        Serve(request, inode, static (r, bridge, inode) => r.ReplyStatus(bridge.Inodes.GetStatus(inode)));

    [UnmanagedCallersOnly]
    private static void ChangeStatus(Request request, long inode, stat* values, FuseSetAttributes fields, void* file) =>
        Serve(request, (inode, values: *values, fields, handle: HandleOf(file)), static (r, bridge, a) =>
        {
            if (a.handle != 0 && a.fields.HasFlag(FuseSetAttributes.Size))
            {
                bridge.Files.RequireUnbroken(a.handle);
            }

            var fields = Worker.Current.Buffer.KillsSetId ? a.fields | FuseSetAttributes.KillSuid : a.fields;
            r.ReplyStatus(bridge.Inodes.Change(a.inode, a.values, fields, r.Caller));
        });

    [UnmanagedCallersOnly]
    private static void ReadLink(Request request, long inode) =>
        Serve(request, inode, static (r, bridge, inode) => r.ReplyBytes(bridge.Inodes.ReadLink(inode)));

    [UnmanagedCallersOnly]
    private static void MakeNode(Request request, long directory, NativeName name, uint mode, ulong device) =>
        Serve(request, (directory, name, mode, device), static (r, bridge, a) =>
            r.ReplyEntry(bridge.Names.Create(a.directory, a.name.ToArray(), r.Caller, a.mode, (uint)a.device)));

    [UnmanagedCallersOnly]
    private static void MakeDirectory(Request request, long directory, NativeName name, uint permissions) =>
        Serve(request, (directory, name, permissions), static (r, bridge, a) =>
            r.ReplyEntry(bridge.Names.CreateDirectory(a.directory, a.name.ToArray(), r.Caller, a.permissions)));

    [UnmanagedCallersOnly]
    private static void MakeSymbolicLink(Request request, NativeName target, long directory, NativeName name) =>
        Serve(request, (directory, name, target), static (r, bridge, a) =>
            r.ReplyEntry(bridge.Names.CreateSymbolicLink(a.directory, a.name.ToArray(), r.Caller, a.target.ToArray())));

    [UnmanagedCallersOnly]
    private static void Link(Request request, long inode, long directory, NativeName name) =>
        Serve(request, (inode, directory, name), static (r, bridge, a) =>
            r.ReplyEntry(bridge.Names.Link(a.inode, a.directory, a.name.ToArray())));

    [UnmanagedCallersOnly]
    private static void Unlink(Request request, long directory, NativeName name) =>
        Perform(request, (directory, name), static (bridge, a) => bridge.Names.Unlink(a.directory, a.name.ToArray()));

    [UnmanagedCallersOnly]
    private static void RemoveDirectory(Request request, long directory, NativeName name) =>
        Perform(request, (directory, name), static (bridge, a) =>
            bridge.Names.RemoveDirectory(a.directory, a.name.ToArray()));

    [UnmanagedCallersOnly]
    private static void Rename(
        Request request, long directory, NativeName name, long newDirectory, NativeName newName, uint flags) =>
        Perform(request, (directory, name, newDirectory, newName, flags, caller: request.Caller), static (bridge, a) =>
        {
            // Nothing shows whether the last daemon has made it, and a second one would undo the first.
            if (a.flags == (uint)RenameMode.Exchange && Worker.Current.Buffer.Header.IsResent)
            {
                throw new FileSystemException(Errno.InputOutput);
            }

            bridge.Names.Rename(a.directory, a.name.ToArray(), a.newDirectory, a.newName.ToArray(), a.flags, a.caller);
        });

    [UnmanagedCallersOnly]
    private static void Create(Request request, long directory, NativeName name, uint mode, FuseFileInfo* file) =>
        Serve(request, (directory, name, mode, file: new FileInfo(file)), static (r, bridge, a) =>
        {
            var buffer = Worker.Current.Buffer;
            var status = buffer.IsUnnamed
                ? bridge.Names.CreateUnnamed(a.directory, r.Caller, a.mode)
                : bridge.Names.CreateToOpen(a.directory, a.name.ToArray(), r.Caller, a.mode, a.file.Value.OpenFlags);
            bridge.Files.Open(status.Inode, ref a.file.Value, buffer.Header.FirstUnique, buffer.IsUnnamed);
            r.ReplyCreated(status, a.file.Address);
        });

    [UnmanagedCallersOnly]
    private static void Open(Request request, long inode, FuseFileInfo* file) =>
        Serve(request, (inode, file: new FileInfo(file)), static (r, bridge, a) =>
        {
            bridge.Files.Open(a.inode, ref a.file.Value, Worker.Current.Buffer.Header.FirstUnique);
            r.ReplyOpened(a.file.Address);
        });

    [UnmanagedCallersOnly]
    private static void Release(Request request, long inode, FuseFileInfo* file) =>
        Perform(request, file->Handle, static (bridge, handle) => bridge.Files.Close(handle));

    [UnmanagedCallersOnly]
    private static void Read(Request request, long inode, nint length, long offset, void* file) =>
        Serve(request, Worker.Current.Buffer, static (r, bridge, buffer) =>
            r.ReplyBytes(bridge.Files.Read(buffer.Transfer, buffer.TakeReplyRoom(buffer.Transfer.LengthBytes))));

    [UnmanagedCallersOnly]
    private static void Allocate(Request request, long inode, int mode, long offset, long length, void* file) =>
        Serve(request, (inode, mode, offset, length, handle: HandleOf(file)), static (r, bridge, a) =>
        {
            bridge.Files.RequireUnbroken(a.handle);
            bridge.Files.Allocate(a.inode, a.mode, a.offset, a.length, r.Caller);
            r.ReplySuccess();
        });

    [UnmanagedCallersOnly]
    private static void Seek(Request request, long inode, long offset, int whence, void* file) =>
        Serve(request, (inode, offset, whence), static (r, bridge, a) =>
            r.ReplyOffset(bridge.Files.Seek(a.inode, a.offset, a.whence)));

    [UnmanagedCallersOnly]
    private static void OpenDirectory(Request request, long directory, void* file) =>
        Serve(request, directory, static (r, bridge, directory) =>
        {
            var handle = bridge.Directories.Add(directory, Worker.Current.Buffer.Header.FirstUnique);
            r.ReplyOpenedDirectory(handle, bridge.Directories.Get(handle).IsCached);
        });

    [UnmanagedCallersOnly]
    private static void ReleaseDirectory(Request request, long directory, FuseFileInfo* file) =>
        Perform(request, file->Handle, static (bridge, handle) => bridge.Directories.Remove(handle));

    [UnmanagedCallersOnly]
    private static void List(Request request, long directory, nint roomBytes, long position, FuseFileInfo* file) =>
        ServeListing(request, file->Handle, (int)roomBytes, position, withStatus: false);

    [UnmanagedCallersOnly]
    private static void ListWithStatus(
        Request request, long directory, nint roomBytes, long position, FuseFileInfo* file) =>
        ServeListing(request, file->Handle, (int)roomBytes, position, withStatus: true);

    [UnmanagedCallersOnly]
    private static void GetSpace(Request request, long inode) => Serve(request, inode, static (r, bridge, _) =>
    {
        Worker.Current.Pool.AwaitReleasesOfDeletedFiles();
        r.ReplySpace(bridge.GetSpace());
    });

    [UnmanagedCallersOnly]
    private static void GetAttribute(Request request, long inode, NativeName name, nint roomBytes) =>
        Serve(request, (inode, name, roomBytes), static (r, bridge, a) =>
            r.ReplySized(bridge.Attributes.Get(a.inode, a.name.ToArray()), a.roomBytes));

    [UnmanagedCallersOnly]
    private static void SetAttribute(
        Request request, long inode, NativeName name, byte* value, nint length, int flags) =>
        Perform(
            request,
            (inode, name, value: new Pointer<byte>(value), length, flags, caller: request.Caller),
            static (bridge, a) =>
                bridge.SetAttribute(a.inode, a.name.ToArray(), a.value.AsSpan(a.length).ToArray(), a.flags, a.caller));

    [UnmanagedCallersOnly]
    private static void ListAttributes(Request request, long inode, nint roomBytes) =>
        Serve(request, (inode, roomBytes), static (r, bridge, a) =>
            r.ReplySized(bridge.Attributes.List(a.inode, r.Caller), a.roomBytes));

    [UnmanagedCallersOnly]
    private static void RemoveAttribute(Request request, long inode, NativeName name) =>
        Perform(request, (inode, name, caller: request.Caller), static (bridge, a) =>
            bridge.Attributes.Remove(a.inode, a.name.ToArray(), a.caller));

    [UnmanagedCallersOnly]
    private static void Control(
        Request request,
        long inode,
        uint number,
        void* address,
        void* file,
        uint flags,
        byte* message,
        nint length,
        nint roomBytes) =>
        Serve(request, (inode, number, message: new Pointer<byte>(message), length), static (r, bridge, a) =>
        {
            if (a.number == TrimRequest.IoctlNumber)
            {
                r.ReplyIoctl(bridge.Trim(a.message.AsSpan(a.length), r.Caller, r.IsGivenUp));
            }
            else if (bridge.Control(a.inode, a.number, a.message.AsSpan(a.length), r.Caller) is { } reply)
            {
                r.ReplyIoctl(reply);
            }
            else
            {
                r.ReplyError(LibC.ENOTTY);
            }
        });

    private static nint HandleOf(void* file) => file is null ? 0 : ((FuseFileInfo*)file)->Handle;

    private static void ServeListing(Request request, nint handle, int roomBytes, long position, bool withStatus) =>
        Serve(request, (handle, roomBytes, position, withStatus), static (r, bridge, a) =>
        {
            var entries = bridge.Names.List(bridge.Directories.Get(a.handle), a.position, a.withStatus);
            r.ReplyListing(entries, Worker.Current.Buffer.TakeReplyRoom(a.roomBytes), a.withStatus);
        });

    /// <summary>Serves a request whose only result is success.</summary>
    private static void Perform<T>(Request request, T arguments, Action<VolumeBridge, T> change) =>
        Serve(request, (arguments, change), static (r, bridge, a) =>
        {
            a.change(bridge, a.arguments);
            r.ReplySuccess();
        });

    /// <summary>No exception may pass into libfuse. The arguments are a tuple, so a call allocates nothing.</summary>
    private static void Serve<T>(Request request, T arguments, Action<Request, VolumeBridge, T> answer)
    {
        var pool = Worker.Current.Pool;
        try
        {
            try
            {
                answer(request, pool.Bridge, arguments);
            }
            catch (FileSystemException full) when ((int)full.Error == LibC.ENOSPC)
            {
                pool.AwaitReleasesOfDeletedFiles();
                answer(request, pool.Bridge, arguments);
            }
        }
        catch (Exception failure)
        {
            request.ReplyError(pool.Bridge.ToErrno(failure));
        }
    }
}
