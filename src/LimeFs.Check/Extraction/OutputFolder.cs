using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Format;
using LimeFs.Format.Items;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Check.Extraction;

/// <summary>
/// A folder that extraction writes into. Everything is made by a single name relative to the open folder, no symbolic
/// link is followed, and nothing that exists is replaced: so nothing outside it can be reached. A failure is an
/// <see cref="IOException"/>.
/// </summary>
internal sealed class OutputFolder : IDisposable
{
    private const uint PrivateFolder = 0b111_000_000;
    private const uint PrivateFile = 0b110_000_000;

    // A stranger's image must not be able to plant a set-id program.
    private const uint KeptModeBits = 0b001_111_111_111;

    private (uint, uint, ulong)? _identity;

    private OutputFolder(int descriptor, bool isNew)
    {
        Handle = new SafeFileHandle(Check(descriptor), ownsHandle: true);
        IsNew = isNew;
    }

    public SafeFileHandle Handle { get; private set; }

    /// <summary>False if the folder was there before, and so is not ours to give an owner and a mode.</summary>
    public bool IsNew { get; }

    public static OutputFolder Create(string path)
    {
        try
        {
            Directory.CreateDirectory(path);
            byte[] name = Terminated(Encoding.UTF8.GetBytes(path));
            return new OutputFolder(FileCalls.Open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC), isNew: false);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string reason = error.Message.TrimEnd('.');
            throw new LimeFsException(
                $"cannot use '{path}' as a folder ({reason}); name one that you may write to", error);
        }
    }

    public static void Write(SafeFileHandle file, ReadOnlySpan<byte> data, long offset)
    {
        while (!data.IsEmpty)
        {
            int written = Check((int)Interop.WriteAt(file, data, data.Length, offset));
            data = data[written..];
            offset += written;
        }
    }

    public static void SetSize(SafeFileHandle file, long sizeBytes) => Check(FileCalls.Truncate(file, sizeBytes));

    /// <summary>False if the filesystem has no attributes, or none so large.</summary>
    public static bool TrySetAttribute(SafeFileHandle file, NamedValue attribute) =>
        Interop.SetAttribute(file, Terminated(attribute.Name), attribute.Value, attribute.Value.Length, 0) == 0;

    /// <summary>Opens a subfolder, and makes it if it is not there.</summary>
    public OutputFolder Enter(byte[] name)
    {
        int made = Interop.MakeFolderAt(Handle, Terminated(name), PrivateFolder);
        Check(Marshal.GetLastPInvokeError() == EEXIST ? 0 : made);
        int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
        return new OutputFolder(FileCalls.OpenAt(Handle, Terminated(name), flags, 0), isNew: made == 0);
    }

    public SafeFileHandle CreateFile(byte[] name)
    {
        int descriptor = FileCalls.OpenAt(
            Handle, Terminated(name), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, PrivateFile);
        return new(Check(descriptor), ownsHandle: true);
    }

    public void CreateSymbolicLink(byte[] name, byte[] target) =>
        Check(Interop.MakeSymbolicLinkAt(Terminated(target), Handle, Terminated(name)));

    public void CreateFifoOrSocket(byte[] name, InodeRecord record)
    {
        uint mode = InodeRecord.ModeOf(record.Type, record.Mode & KeptModeBits);
        Check(Interop.MakeNodeAt(Handle, Terminated(name), mode, 0));
    }

    /// <summary>Gives the file at <paramref name="path"/> below this folder another name, if it can.</summary>
    public bool TryLink(ReadOnlySpan<byte[]> path, OutputFolder folder, byte[] name)
    {
        SafeFileHandle? below = null;
        foreach (byte[] step in path[..^1])
        {
            using var above = below;
            int flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
            int descriptor = FileCalls.OpenAt(above ?? Handle, Terminated(step), flags, 0);
            if (descriptor < 0)
            {
                return false;
            }

            below = new SafeFileHandle(descriptor, ownsHandle: true);
        }

        using (below)
        {
            return Interop.LinkAt(below ?? Handle, Terminated(path[^1]), folder.Handle, Terminated(name), 0) == 0;
        }
    }

    /// <summary>Closes it while a subfolder is filled: a tree may be deeper than a process has descriptors.</summary>
    public void Suspend()
    {
        _identity = Identify();
        Handle.Dispose();
    }

    /// <summary>Opens it again, if it was suspended.</summary>
    public void Resume(OutputFolder subfolder)
    {
        if (!Handle.IsClosed)
        {
            return;
        }

        int descriptor = FileCalls.OpenAt(subfolder.Handle, "..\0"u8, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0);
        Handle = new SafeFileHandle(descriptor, ownsHandle: true);
        if (descriptor < 0 || _identity is null || Identify() != _identity)
        {
            throw new LimeFsException("a folder of the destination was moved meanwhile; extract again, to a new one");
        }
    }

    /// <summary>Sets the owner, times and mode as far as the user and the filesystem can.</summary>
    /// <param name="name">Something that was just made here.</param>
    /// <param name="opened">The same, if it can be opened.</param>
    /// <param name="record">What it is to have.</param>
    public unsafe void Describe(byte[] name, SafeFileHandle? opened, InodeRecord record)
    {
        static timespec ToTimespec(long time)
        {
            var (seconds, nanoseconds) = Timestamps.Split(time);
            return new timespec { tv_sec = (time_t)seconds, tv_nsec = (long_t)nanoseconds };
        }

        timespec* times =
            stackalloc[] { ToTimespec(record.AccessedNanoseconds), ToTimespec(record.ModifiedNanoseconds) };
        Interop.SetTimesAt(Handle, Terminated(name), times, AT_SYMLINK_NOFOLLOW);
        if (opened is not null)
        {
            Interop.SetMode(opened, record.Mode & KeptModeBits);
        }

        Interop.SetOwnerAt(Handle, Terminated(name), record.Uid, record.Gid, AT_SYMLINK_NOFOLLOW);
    }

    /// <summary>The damaged disk may be wiped next, so the copies must be durable.</summary>
    public void Flush() => Check(FileCalls.SyncFilesystem(Handle));

    public void Dispose() => Handle.Dispose();

    private static byte[] Terminated(byte[] name) => [.. name, 0];

    private unsafe (uint, uint, ulong)? Identify()
    {
        statx status;
        int descriptor = (int)Handle.DangerousGetHandle();
        bool isKnown = FileCalls.Statx(descriptor, "\0"u8, AT_EMPTY_PATH, STATX_INO, &status) == 0;
        return isKnown ? (status.stx_dev_major, status.stx_dev_minor, status.stx_ino) : null;
    }

    private static int Check(int result)
    {
        int error = Marshal.GetLastPInvokeError();
        if (result >= 0)
        {
            return result;
        }

        if (error == ENOSPC || error == EDQUOT)
        {
            throw new LimeFsException(
                "the destination is full, and its last file is incomplete; " +
                "extract to a larger disk, or name fewer paths");
        }

        throw new IOException(
            error == EEXIST ? "the destination has it already" : Marshal.GetPInvokeErrorMessage(error));
    }
}
