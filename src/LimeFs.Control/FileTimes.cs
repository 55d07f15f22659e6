using Microsoft.Win32.SafeHandles;

namespace LimeFs.Format.Control;

/// <summary>The values are sent.</summary>
internal enum ListedKind : byte
{
    Other = 0,
    File = 1,
    Folder = 2,
    Unreadable = 3,
}

/// <summary>A name in a folder, with the size and the times of its file. A time that is not known is 0.</summary>
internal readonly record struct FileTimes(
    byte[] Name, ListedKind Kind, long Inode = 0, long SizeBytes = 0, long BornMilliseconds = 0,
    long ModifiedMilliseconds = 0);

/// <summary>
/// Lists a folder with its files' times, hundreds to a request. statx(2) takes two requests for each birth time, and
/// leaves each file in the kernel's cache.
/// </summary>
internal static class FileTimesProtocol
{
    private const long End = -1;

    // A longest name, its fields, and the end of the reply.
    private const int MostEntryBytes = 320;

    /// <summary>Adds the entries from a position on. Returns where to go on, or null at the folder's end.</summary>
    public static long? ListTimes(
        this MountClient daemon, SafeFileHandle folder, long position, List<FileTimes> page)
    {
        var reply = daemon.Call(ControlCommand.ListTimes, arguments => arguments.Write(position), folder);
        while (reply.ReadByte() is > 0 and var nameBytes)
        {
            page.Add(new FileTimes(
                reply.ReadBytes(nameBytes),
                (ListedKind)reply.ReadByte(),
                reply.ReadInt64(),
                reply.ReadInt64(),
                reply.ReadInt64(),
                reply.ReadInt64()));
        }

        return reply.ReadInt64() is not End and var next ? next : null;
    }

    /// <summary>Writes as many entries as fit a reply.</summary>
    public static void WritePage(BinaryWriter result, IEnumerable<(long Position, FileTimes File)> entries)
    {
        long next = End;
        foreach (var (position, file) in entries)
        {
            if (result.BaseStream.Length > ControlServer.MessageBytes - MostEntryBytes)
            {
                next = position;
                break;
            }

            result.Write((byte)file.Name.Length);
            result.Write(file.Name);
            result.Write((byte)file.Kind);
            result.Write(file.Inode);
            result.Write(file.SizeBytes);
            result.Write(file.BornMilliseconds);
            result.Write(file.ModifiedMilliseconds);
        }

        result.Write((byte)0);
        result.Write(next);
    }
}
