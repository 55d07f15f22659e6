using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Aging.Operations;
using LimeFs.Aging.Runs;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Aging.Mounted;

/// <summary>
/// A new folder with a marker in it, and the calls that a workload makes there. An existing folder is never used.
/// No workload can make a link, so no path leads out.
/// </summary>
internal sealed class MarkedFolder : IDisposable
{
    private const string BaseName = "limefs-age";
    private const uint FolderMode = 0b111_101_101;
    private const uint FileMode = 0b110_100_100;

    private readonly SafeFileHandle _parent;
    private readonly SafeFileHandle _folder;
    private readonly byte[] _name;

    public MarkedFolder(string parent)
    {
        _parent = OpenParent(parent);
        for (var number = 1; ; number++)
        {
            var name = number == 1 ? BaseName : $"{BaseName}-{number}";
            (Path, _name) = (System.IO.Path.Join(parent, name), Encoding.UTF8.GetBytes(name + '\0'));
            if (Interop.MakeFolderAt(_parent, _name, FolderMode) == 0)
            {
                break;
            }

            if (Marshal.GetLastPInvokeError() is var error && error != LibC.EEXIST)
            {
                _parent.Dispose();
                throw new LimeFsException(
                    $"Cannot make {Path}: {Marshal.GetPInvokeErrorMessage(error)}. " +
                    "Give a writable folder with room in it.");
            }
        }

        _folder = OpenAt(_parent, _name, LibC.O_DIRECTORY, TreePath.Root);
        OpenAt(_folder, Marker, LibC.O_WRONLY | LibC.O_CREAT | LibC.O_EXCL, TreePath.Root).Dispose();
    }

    public string Path { get; }

    private static byte[] Marker => Encoding.UTF8.GetBytes(TreePath.MarkerName + '\0');

    /// <summary>The bytes that an ordinary user could still write in a folder.</summary>
    public static long AvailableBytes(string folder)
    {
        using var handle = OpenParent(folder);
        return AvailableBytes(handle);
    }

    public long AvailableBytes() => AvailableBytes(_folder);

    public SafeFileHandle Open(TreePath path, int flags) => OpenAt(_folder, Terminated(path), flags, path);

    public void MakeFolder(TreePath path) =>
        Check(Interop.MakeFolderAt(_folder, Terminated(path), FolderMode), "make", path);

    public void Remove(TreePath path, bool isFolder) =>
        Check(Interop.UnlinkAt(_folder, Terminated(path), isFolder ? LibC.AT_REMOVEDIR : 0), "remove", path);

    public void Rename(TreePath from, TreePath to)
    {
        // NFS and many FUSE filesystems know no flags.
        var result = Interop.RenameAt(_folder, Terminated(from), _folder, Terminated(to), Interop.RenameNoReplace);
        if (result < 0)
        {
            if (Marshal.GetLastPInvokeError() == LibC.EINVAL)
            {
                result = Interop.RenameAt(_folder, Terminated(from), _folder, Terminated(to), 0);
            }

            Check(result, "rename", from);
        }
    }

    public void Sync()
    {
        // Only fsync reaches the daemon of a user's FUSE mount.
        Check(FileCalls.SyncFilesystem(_folder), "sync", TreePath.Root);
        Check(FileCalls.Sync(_folder), "sync", TreePath.Root);
    }

    /// <summary>Removes the marker and the folder, which must hold nothing else.</summary>
    public void RemoveItself()
    {
        Check(Interop.UnlinkAt(_folder, Marker, 0), "unmark", TreePath.Root);
        Check(Interop.UnlinkAt(_parent, _name, LibC.AT_REMOVEDIR), "remove", TreePath.Root);
    }

    /// <summary>Turns a system call's failure into an error for the user.</summary>
    public long Check(long result, string verb, TreePath path)
    {
        if (result >= 0)
        {
            return result;
        }

        var error = Marshal.GetLastPInvokeError();
        throw error == LibC.ENOSPC || error == LibC.EDQUOT
            ? new VolumeFullException()
            : new LimeFsException(
                $"Cannot {verb} {Path}/{path}: {Marshal.GetPInvokeErrorMessage(error)}. " +
                "Check the filesystem, and that nothing else uses the folder.");
    }

    public void Dispose()
    {
        _folder.Dispose();
        _parent.Dispose();
    }

    private static long AvailableBytes(SafeFileHandle folder)
    {
        var status = PosixFiles.VolumeStatus(folder);
        return (long)((ulong)status.f_bavail * (ulong)status.f_frsize);
    }

    private static SafeFileHandle OpenParent(string parent)
    {
        try
        {
            return PosixFiles.Open(Encoding.UTF8.GetBytes(parent), LibC.O_DIRECTORY);
        }
        catch (IOException failure)
        {
            throw new LimeFsException(
                $"Cannot open {parent}: {failure.Message}. Give a folder on the mounted filesystem.", failure);
        }
    }

    private static byte[] Terminated(TreePath path) => [.. path.IsRoot ? "."u8 : path.Bytes, 0];

    private SafeFileHandle OpenAt(SafeFileHandle folder, byte[] terminatedPath, int flags, TreePath shown)
    {
        var descriptor = FileCalls.OpenAt(folder, terminatedPath, flags | LibC.O_CLOEXEC | LibC.O_NOFOLLOW, FileMode);
        return new((nint)Check(descriptor, "open", shown), ownsHandle: true);
    }
}
