using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Cli.Folders;

/// <summary>Lists an open folder with its files' times, a page at a time.</summary>
internal static class FolderTimes
{
    /// <summary>A daemon that is older, or cannot vouch for the caller's rights, leaves it to the kernel.</summary>
    public static IEnumerable<FileTimes> List(SafeFileHandle folder, MountClient? daemon)
    {
        List<FileTimes> page = [];
        long? next;
        try
        {
            next = daemon?.ListTimes(folder, 0, page);
        }
        catch (LimeFsException)
        {
            (daemon, next) = (null, null);
        }

        return daemon is null ? AskKernel(folder) : AskDaemon(folder, daemon, page, next);
    }

    private static IEnumerable<FileTimes> AskDaemon(
        SafeFileHandle folder, MountClient daemon, List<FileTimes> page, long? next)
    {
        while (true)
        {
            foreach (var file in page)
            {
                yield return file;
            }

            if (next is not { } position)
            {
                yield break;
            }

            page.Clear();
            next = daemon.ListTimes(folder, position, page);
        }
    }

    private static IEnumerable<FileTimes> AskKernel(SafeFileHandle folder)
    {
        Queue<ListedName> names = [];
        while (PosixFiles.ListMore(folder, names))
        {
            while (names.TryDequeue(out var entry))
            {
                yield return entry.IsDirectory ? new([.. entry.Name], ListedKind.Folder)
                    : entry.MayBeFileOrDirectory ? Describe(folder, entry)
                    : new([.. entry.Name], ListedKind.Other);
            }
        }
    }

    private static FileTimes Describe(SafeFileHandle folder, ListedName entry)
    {
        try
        {
            var status = PosixFiles.StatusWithTimes(folder, entry);
            return new(
                [.. entry.Name],
                status.IsFile ? ListedKind.File : status.IsDirectory ? ListedKind.Folder : ListedKind.Other,
                (long)status.Inode,
                status.SizeBytes,
                status.BornMilliseconds,
                status.ModifiedMilliseconds);
        }
        catch (IOException failure) when (failure.HResult != LibC.ENOTCONN)
        {
            bool isGone = failure.HResult == LibC.ENOENT || failure.HResult == LibC.ESTALE;
            return new([.. entry.Name], isGone ? ListedKind.Other : ListedKind.Unreadable);
        }
    }
}
