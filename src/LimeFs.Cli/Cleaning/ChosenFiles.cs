using LimeFs.Analyzer.Posix;
using LimeFs.Cli.Frame;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Cleaning;

/// <summary>Finds the volume and the inodes that <c>clean --file</c> names.</summary>
internal static class ChosenFiles
{
    /// <summary>For a line with no IMAGE|DIR: it is the last path, or else the mount that the files are on.</summary>
    public static (string Target, string[] Paths) FindTarget(string[] paths)
    {
        if (paths is [_, .., var last] && (IsMountPoint(last) || VolumeTarget.IsImage(last)))
        {
            return (last, paths[..^1]);
        }

        string first = Path.GetFullPath(paths[0]);
        string existing = Path.Exists(first) ? first
            : Path.GetDirectoryName(first) is { } folder && Path.Exists(folder) ? folder
            : "/";
        using var daemon = MountClient.TryOpen(existing)
            ?? throw new UsageException($"{paths[0]} is not on a LimeFs mount. Name the IMAGE or DIR too.");
        return (daemon.Mount.MountPoint, paths);
    }

    /// <summary>A path is this machine's, or starts at <paramref name="folder"/> as <c>analyze</c> prints it.</summary>
    public static long OnMount(string folder, string path)
    {
        byte[] start = RawArguments.BytesOf(folder), name = RawArguments.BytesOf(path);
        var mount = PosixFiles.Status(start);
        long? Find(byte[] candidate)
        {
            try
            {
                var status = PosixFiles.Status(candidate);
                return status.Device == mount.Device ? (long)status.Inode : null;
            }
            catch (IOException missing) when (missing.HResult != Tmds.Linux.LibC.EACCES)
            {
                return null;
            }
        }

        return Find(name) ?? Find([.. start, (byte)'/', .. name]) ?? throw Missing(folder, name);
    }

    /// <summary>A path starts at the volume's root.</summary>
    public static long InImage(Volume volume, string image, string path)
    {
        byte[] names = RawArguments.BytesOf(path);
        (long inode, bool isDirectory) = (InodeRecord.RootNumber, true);
        foreach (Range name in names.AsSpan().Split((byte)'/'))
        {
            if (names[name].Length > 0)
            {
                (inode, isDirectory) = isDirectory && volume.Names.TryLookup(inode, names[name], out var found)
                    ? (found.Inode, found.Record.Type == FileType.Directory)
                    : throw Missing(image, names);
            }
        }

        return inode;
    }

    private static bool IsMountPoint(string path)
    {
        using var daemon = Directory.Exists(path) ? MountClient.TryOpen(path) : null;
        return daemon is not null && PosixFiles.Status(RawArguments.BytesOf(path)).Inode == InodeRecord.RootNumber;
    }

    private static LimeFsException Missing(string target, byte[] path) =>
        new($"{target} has no {NameText.ForTerminal(path)}. Give a path as 'limefs analyze' lists it.");
}
