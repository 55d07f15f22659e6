using System.Text;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Testing.Model;

/// <summary>All that a user can see in the model or in a volume: each path's description and content.</summary>
public sealed class Snapshot
{
    public SortedDictionary<string, (string Description, byte[] Content)> Entries { get; } =
        new(StringComparer.Ordinal);

    public static Snapshot Of(ModelFileSystem model)
    {
        var snapshot = new Snapshot();
        var paths = model.Walk().ToList();
        var names = paths.CountBy(entry => entry.Node).ToDictionary();
        foreach (var (path, node) in paths)
        {
            long links = node.Type == FileType.Directory
                ? 2 + node.Children.Values.Count(child => child.Type == FileType.Directory)
                : names[node];
            snapshot.Add(path, InodeRecord.ModeOf(node.Type, node.Permissions), links, node.Attributes, node.Content);
        }

        return snapshot;
    }

    public static Snapshot Of(TestVolume volume)
    {
        var snapshot = new Snapshot();
        snapshot.AddTree(volume, "", TestVolume.Root);
        return snapshot;
    }

    /// <summary>The first way in which another snapshot differs, or null.</summary>
    public string? FindDifference(Snapshot actual)
    {
        foreach (string path in Entries.Keys.Union(actual.Entries.Keys))
        {
            var (expected, found) = (Entries.GetValueOrDefault(path), actual.Entries.GetValueOrDefault(path));
            if (expected.Description != found.Description)
            {
                return $"'{path}' should be '{expected.Description}' and is '{found.Description}'";
            }

            if (expected.Content.Length != found.Content.Length)
            {
                return $"'{path}' should have {expected.Content.Length} bytes and has {found.Content.Length}";
            }

            int same = expected.Content.AsSpan().CommonPrefixLength(found.Content);
            if (same < expected.Content.Length)
            {
                return $"'{path}' differs from byte {same} on";
            }
        }

        return null;
    }

    private void Add(
        string path, uint mode, long links, IEnumerable<KeyValuePair<string, byte[]>> attributes, byte[] content)
    {
        var described = attributes
            .Select(pair => $" {pair.Key}={System.IO.Hashing.XxHash32.HashToUInt32(pair.Value):x}")
            .Order(StringComparer.Ordinal);
        Entries.Add(path, ($"mode {mode:x}, {links} links{string.Concat(described)}", content));
    }

    private void AddTree(TestVolume paths, string path, long inode)
    {
        var volume = paths.Volume;
        var record = volume.Inodes.GetStatus(inode).Record;
        var attributes = volume.Attributes.List(inode)
            .Select(name => KeyValuePair.Create(Encoding.Latin1.GetString(name), volume.Attributes.Get(inode, name)!));
        Add(path, record.Mode, record.Links, attributes, record.Type switch
        {
            FileType.Regular => paths.ReadAll(inode),
            FileType.SymbolicLink => volume.Inodes.ReadLink(inode),
            _ => [],
        });
        if (record.Type == FileType.Directory)
        {
            foreach (var entry in volume.Names.List(inode, DirectoryEntry.FirstPosition, int.MaxValue))
            {
                AddTree(paths, $"{path}/{Encoding.Latin1.GetString(entry.Name)}", entry.Inode);
            }
        }
    }
}
