using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Fuse.Bridge;

/// <summary>Answers the control request that lists a folder with its files' times.</summary>
internal sealed class FileTimesBridge(Volume volume, AccessLists accessLists)
{
    private const int EntriesPerStep = 64;
    private const long NanosecondsPerMillisecond = 1_000_000;

    public static bool IsFor(ReadOnlySpan<byte> message) => message is [(byte)ControlCommand.ListTimes, ..];

    public byte[] Answer(ReadOnlySpan<byte> message, long folder, Caller caller) =>
        ControlServer.Frame(message, (arguments, result) =>
        {
            arguments.ReadByte();
            long position = arguments.ReadInt64() is >= 0 and <= ItemKey.MaxOffset and var asked
                ? Math.Max(DirectoryEntry.FirstPosition, asked)
                : throw new FormatException();

            // Opening the folder took only the right to read its names.
            var record = volume.Inodes.GetStatus(folder).Record;
            var user = caller.IsRoot ? Credentials.Root : new Credentials(caller.Uid, caller.Groups());
            bool HasAccessList() => accessLists.GetAccess(folder) is not null;
            if (!user.May(Credentials.Read | Credentials.Search, record, HasAccessList))
            {
                throw new LimeFsException("The caller may not be allowed to look at this folder's files.");
            }

            FileTimesProtocol.WritePage(result, List(folder, position));
        });

    private IEnumerable<(long, FileTimes)> List(long folder, long position)
    {
        while (volume.Names.List(folder, position, EntriesPerStep) is [.., var last] entries)
        {
            foreach (var entry in entries)
            {
                yield return (entry.Position, Describe(entry));
            }

            position = last.Position + 1;
        }
    }

    private FileTimes Describe(DirectoryEntry entry)
    {
        if (entry.Type != FileType.Regular)
        {
            return new(entry.Name, entry.Type == FileType.Directory ? ListedKind.Folder : ListedKind.Other);
        }

        try
        {
            var file = volume.Inodes.GetStatus(entry.Inode).Record;
            return new(
                entry.Name, ListedKind.File, entry.Inode, file.Size,
                file.BornNanoseconds / NanosecondsPerMillisecond, file.ModifiedNanoseconds / NanosecondsPerMillisecond);
        }
        catch (FileSystemException error)
        {
            // A rule may have deleted it since it was listed.
            return new(entry.Name, error.Error == Errno.Stale ? ListedKind.Other : ListedKind.Unreadable);
        }
    }
}
