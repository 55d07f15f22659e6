using System.Text;
using LimeFs.Format.Items;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>Makes a model of what a volume holds, so a run can go on from a prepared or recovered image.</summary>
internal static class ModelReader
{
    public static ModelFileSystem Read(MemoryDevice image)
    {
        using var paths = new TestVolume(image, TestVolume.Deterministic with { ReadOnly = true });
        var model = new ModelFileSystem();
        Fill(paths, model.Root, TestVolume.Root, seen: []);
        return model;
    }

    private static void Fill(TestVolume paths, ModelNode node, long inode, Dictionary<long, ModelNode> seen)
    {
        var volume = paths.Volume;
        node.Permissions = volume.Inodes.GetStatus(inode).Record.Mode & InodeRecord.PermissionBits;
        node.Content = node.Type switch
        {
            FileType.Regular => paths.ReadAll(inode),
            FileType.SymbolicLink => volume.Inodes.ReadLink(inode),
            _ => [],
        };
        foreach (byte[] name in volume.Attributes.List(inode))
        {
            node.Attributes.Add(Encoding.Latin1.GetString(name), volume.Attributes.Get(inode, name)!);
        }

        bool isDirectory = node.Type == FileType.Directory;
        foreach (var entry in isDirectory ? volume.Names.List(inode, DirectoryEntry.FirstPosition, int.MaxValue) : [])
        {
            if (seen.TryAdd(entry.Inode, new ModelNode(entry.Type)))
            {
                Fill(paths, seen[entry.Inode], entry.Inode, seen);
            }

            node.Children.Add(Encoding.Latin1.GetString(entry.Name), seen[entry.Inode]);
        }
    }
}
