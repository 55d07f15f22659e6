using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Cli.Folders;

/// <summary>Is shown what a walk finds.</summary>
internal interface IFolderVisitor
{
    bool Enters(byte[] folderName);

    void VisitFile(WalkedFolder folder, in FileTimes file);

    /// <summary>After the files of a folder that has no subfolder to enter.</summary>
    void VisitLeaf(WalkedFolder folder);
}

/// <summary>Where a walk is.</summary>
/// <param name="Top">Where it began.</param>
/// <param name="Names">The way down from there.</param>
internal sealed record WalkedFolder(byte[] Top, IReadOnlyList<byte[]> Names)
{
    public byte[] PathOf(byte[] name) => Names.Append(name).Aggregate(Top, FolderPaths.Join);
}

/// <summary>Walks trees for their files' times. It stays on each one's mount, and follows no symbolic link.</summary>
internal sealed class FolderWalk(IFolderVisitor visitor)
{
    // No recorder nests deeper, and each level takes a descriptor.
    private const int MostLevels = 32;

    private readonly HashSet<(ulong Device, ulong Inode)> _topsSeen = [];

    /// <summary>How many files and folders could not be read.</summary>
    public long Skipped { get; private set; }

    public string? FirstSkipped { get; private set; }

    /// <param name="path">A folder.</param>
    /// <param name="daemon">That of its mount, if it is a LimeFs one.</param>
    /// <exception cref="LimeFsException">The folder itself cannot be read.</exception>
    public void Run(byte[] path, MountClient? daemon)
    {
        try
        {
            using var folder = PosixFiles.Open(path);
            var status = PosixFiles.Status(folder);
            if (_topsSeen.Add((status.Device, status.Inode)))
            {
                Visit(new Top(status, daemon), new WalkedFolder(path, []), folder);
            }
        }
        catch (IOException failure)
        {
            throw FolderPaths.Unreadable(path, failure);
        }
    }

    private void Visit(Top top, WalkedFolder place, SafeFileHandle folder)
    {
        bool isLeaf = true;
        foreach (var file in FolderTimes.List(folder, top.Daemon))
        {
            if (file.Kind == ListedKind.File)
            {
                visitor.VisitFile(place, file);
            }
            else if (file.Kind == ListedKind.Folder && visitor.Enters(file.Name))
            {
                isLeaf = false;
                Descend(top, place, folder, file.Name);
            }
            else if (file.Kind == ListedKind.Unreadable)
            {
                Skip(place.PathOf(file.Name), "its times cannot be read");
            }
        }

        if (isLeaf)
        {
            visitor.VisitLeaf(place);
        }
    }

    private void Descend(Top top, WalkedFolder place, SafeFileHandle parent, byte[] name)
    {
        if (place.Names.Count == MostLevels)
        {
            Skip(place.PathOf(name), $"it lies more than {MostLevels} folders deep");
            return;
        }

        try
        {
            // Opening another mount can have effects, so it is looked at first.
            var entry = new ListedName([.. name, 0], Type: 0);
            if (PosixFiles.Status(parent, entry) is { IsDirectory: true } status && status.IsOnMountOf(top.Status))
            {
                using var folder = PosixFiles.Open(parent, entry);
                Visit(top, place with { Names = [.. place.Names, name] }, folder);
            }
        }
        catch (Exception failure) when (failure is IOException or LimeFsException && failure.HResult != LibC.ENOTCONN)
        {
            // A rule may have removed it since it was listed.
            if (failure.HResult != LibC.ENOENT && failure.HResult != LibC.ESTALE)
            {
                Skip(place.PathOf(name), failure.Message);
            }
        }
    }

    private void Skip(byte[] path, string reason)
    {
        Skipped++;
        FirstSkipped ??= $"{NameText.ForTerminal(path)}: {reason.TrimEnd('.')}";
    }

    private sealed record Top(StatxResult Status, MountClient? Daemon);
}
