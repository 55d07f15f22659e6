using System.Text;
using System.Text.Unicode;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Text;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Cli.Timeline;

/// <summary>
/// Walks folders for their footage. It stays on each one's mount, follows no symbolic link, and like a rule passes over
/// folders whose names start with a dot.
/// </summary>
internal sealed class FootageWalk(Cameras cameras, int lastYear)
{
    // No recorder nests deeper, and each level holds a descriptor.
    private const int MostLevels = 32;

    private readonly List<byte[]> _path = [];
    private readonly HashSet<(ulong Device, ulong Inode)> _topsSeen = [];

    /// <summary>The health of each LimeFs volume that was met, by its mount's device number.</summary>
    public Dictionary<string, HealthRecord> Volumes { get; } = [];

    /// <summary>How many files and folders could not be read.</summary>
    public long Skipped { get; private set; }

    public string? FirstSkipped { get; private set; }

    /// <exception cref="LimeFsException">The folder itself cannot be read.</exception>
    public void Run(byte[] path)
    {
        try
        {
            var status = PosixFiles.Status(path);
            if (!status.IsDirectory)
            {
                throw new LimeFsException(
                    $"{NameText.ForTerminal(path)} is not a folder. Name the one that holds the cameras' folders. "
                    + "An image has to be mounted first.");
            }

            using var folder = PosixFiles.Open(path);
            using var daemon = MountClient.TryOpen(
                Utf8.IsValid(path) ? Encoding.UTF8.GetString(path) : $"/proc/self/fd/{folder.DangerousGetHandle()}");
            var health = daemon?.TryGetStatus()?.Health;
            if (health is not null)
            {
                Volumes[daemon!.Mount.DeviceNumber] = health;
            }

            if (_topsSeen.Add((status.Device, status.Inode)))
            {
                Visit(new Top(path, status, daemon, health ?? HealthRecord.Empty), folder);
            }
        }
        catch (IOException failure)
        {
            throw new LimeFsException(
                $"Cannot read {NameText.ForTerminal(path)}: {failure.Message}. Check the path and its permissions.",
                failure);
        }
    }

    private void Visit(Top top, SafeFileHandle folder)
    {
        Camera? camera = null;
        Camera FindCamera() => camera ??= cameras.Find(CameraName.Of(_path, lastYear), top.Path);
        bool hasFolders = false;
        foreach (var file in FolderTimes.List(folder, top.Daemon))
        {
            if (file.Kind == ListedKind.File && cameras.IsFootage(file))
            {
                bool isDamaged = top.Health.Files.ContainsKey(file.Inode);
                cameras.Add(FindCamera(), file, isDamaged ? PathOf(top, file.Name) : null);
            }
            else if (file is { Kind: ListedKind.Folder, Name: not [(byte)'.', ..] }
                && !file.Name.AsSpan().SequenceEqual("lost+found"u8))
            {
                hasFolders = true;
                Descend(top, folder, file.Name);
            }
            else if (file.Kind == ListedKind.Unreadable)
            {
                Skip(PathOf(top, file.Name), "its times cannot be read");
            }
        }

        if (!hasFolders)
        {
            FindCamera();
        }
    }

    private void Descend(Top top, SafeFileHandle parent, byte[] name)
    {
        if (_path.Count == MostLevels)
        {
            Skip(PathOf(top, name), $"it lies more than {MostLevels} folders deep");
            return;
        }

        int level = _path.Count;
        try
        {
            // Opening another mount can have effects, so it is looked at first.
            var entry = new ListedName([.. name, 0], Type: 0);
            if (PosixFiles.Status(parent, entry) is { IsDirectory: true } status && status.IsOnMountOf(top.Status))
            {
                using var folder = PosixFiles.Open(parent, entry);
                _path.Add(name);
                Visit(top, folder);
            }
        }
        catch (Exception failure) when (failure is IOException or LimeFsException && failure.HResult != LibC.ENOTCONN)
        {
            _path.RemoveRange(level, _path.Count - level);

            // A rule may have removed it since it was listed.
            if (failure.HResult != LibC.ENOENT && failure.HResult != LibC.ESTALE)
            {
                Skip(PathOf(top, name), failure.Message);
            }
        }

        _path.RemoveRange(level, _path.Count - level);
    }

    private void Skip(byte[] path, string reason)
    {
        Skipped++;
        FirstSkipped ??= $"{NameText.ForTerminal(path)}: {reason.TrimEnd('.')}";
    }

    private byte[] PathOf(Top top, byte[] name) =>
        [.. top.Path.AsSpan().TrimEnd((byte)'/'), .. _path.Append(name).SelectMany(part => part.Prepend((byte)'/'))];

    private sealed record Top(byte[] Path, StatxResult Status, MountClient? Daemon, HealthRecord Health);
}
