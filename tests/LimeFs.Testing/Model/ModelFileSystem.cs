using LimeFs.Core;
using LimeFs.Format.Items;

namespace LimeFs.Testing.Model;

/// <summary>The simplest thing that behaves as a filesystem should, with the errors that Core must give.</summary>
public sealed class ModelFileSystem
{
    public ModelNode Root { get; } = new(FileType.Directory) { Permissions = 0b111_101_101 };

    /// <summary>Open files by handle. A handle starts with '#', and serves as a path.</summary>
    public SortedDictionary<string, ModelNode> Handles { get; } = new(StringComparer.Ordinal);

    public static void Require(bool condition, Errno error)
    {
        if (!condition)
        {
            throw new FileSystemException(error);
        }
    }

    public ModelNode Find(string path) => path.StartsWith('#')
        ? Handles[path]
        : path.Split('/', StringSplitOptions.RemoveEmptyEntries).Aggregate(Root, (directory, name) =>
            AsDirectory(directory).Children.GetValueOrDefault(name) ?? throw new FileSystemException(Errno.NotFound));

    public ModelNode FindFile(string path)
    {
        var node = Find(path);
        Require(node.Type == FileType.Regular, node.Type == FileType.Directory ? Errno.IsDirectory : Errno.Invalid);
        return node;
    }

    public (ModelNode Directory, string Name) Split(string path) =>
        (AsDirectory(Find(path[..(path.LastIndexOf('/') + 1)])), path[(path.LastIndexOf('/') + 1)..]);

    /// <summary>Every path, the root's ("") first.</summary>
    public IEnumerable<(string Path, ModelNode Node)> Walk()
    {
        static IEnumerable<(string, ModelNode)> From(string path, ModelNode node) =>
            node.Children.SelectMany(child => From($"{path}/{child.Key}", child.Value)).Prepend((path, node));
        return From("", Root);
    }

    private static ModelNode AsDirectory(ModelNode node) =>
        node.Type == FileType.Directory ? node : throw new FileSystemException(Errno.NotDirectory);
}
