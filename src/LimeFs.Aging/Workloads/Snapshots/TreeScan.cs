using System.Text;
using LimeFs.Aging.Operations;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Text;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Aging.Workloads.Snapshots;

/// <summary>Finds a real tree's regular files without opening them, on one mount and following no link.</summary>
internal sealed class TreeScan(Action<string> warn, CancellationToken cancellation)
{
    private readonly List<ListedFile> _files = [];

    public List<ListedFile> Run(string folder)
    {
        try
        {
            using var root = PosixFiles.Open(Encoding.UTF8.GetBytes(folder), LibC.O_DIRECTORY);
            Visit(root, [], PosixFiles.Status(root));
            return _files;
        }
        catch (IOException failure)
        {
            throw new LimeFsException(
                $"Cannot list {folder}: {failure.Message}. Give a folder that you can read.", failure);
        }
    }

    private void Visit(SafeFileHandle folder, byte[] prefix, in StatxResult root)
    {
        foreach (var entry in PosixFiles.List(folder).Where(entry => entry.MayBeFileOrDirectory))
        {
            cancellation.ThrowIfCancellationRequested();
            byte[] path = [.. prefix, .. entry.Name];
            try
            {
                // A path's limit on length also bounds the depth.
                var treePath = TreePath.Of(path);
                var status = PosixFiles.Status(folder, entry);
                if (status.IsOnMountOf(root) && status.IsDirectory)
                {
                    using var child = PosixFiles.Open(folder, entry);
                    Visit(child, [.. path, (byte)'/'], root);
                }
                else if (status.IsOnMountOf(root) && status.IsFile)
                {
                    var changedSeconds = status.ChangedSeconds + (status.ChangedNanoseconds / 1e9m);
                    _files.Add(new ListedFile(treePath, status.Inode, status.SizeBytes, changedSeconds));
                }
            }
            catch (Exception failure) when (failure is IOException or FormatException)
            {
                warn($"Left out {NameText.ForTerminal(path)}: {failure.Message}.");
            }
        }
    }
}
