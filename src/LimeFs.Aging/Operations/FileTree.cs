namespace LimeFs.Aging.Operations;

/// <summary>
/// The names, sizes and handles that a workload has made so far. It refuses an operation on anything else,
/// so a workload can change and delete only its own files.
/// </summary>
internal sealed class FileTree
{
    private readonly Dictionary<TreePath, TreeNode> _nodes = [];
    private readonly Dictionary<long, (TreeNode File, bool Writes)> _handles = [];
    private long _lastNumber = 1;

    public FileTree() => _nodes.Add(TreePath.Root, Root);

    public TreeNode Root { get; } = new(1, isFolder: true);

    /// <summary>The files, depth first in the order of their creation.</summary>
    public IEnumerable<TreeNode> Files => Root.Walk().Where(node => node.Children is null);

    public TreeNode? Find(TreePath path) => _nodes.GetValueOrDefault(path);

    /// <summary>Returns the file or folder that the operation concerns.</summary>
    /// <exception cref="FormatException">The operation does not fit those before it.</exception>
    public TreeNode Apply(in Operation operation)
    {
        switch (operation.Kind)
        {
            case OperationKind.Mkdir:
                return Link(new TreeNode(++_lastNumber, isFolder: true), operation.Path);
            case OperationKind.Create:
                var created = Link(new TreeNode(++_lastNumber, isFolder: false), operation.Path);
                return Open(created, operation.Handle, writes: true);
            case OperationKind.Update or OperationKind.Open:
                var existing = Get(operation.Path, isFolder: false);
                return Open(existing, operation.Handle, operation.Kind == OperationKind.Update);
            case OperationKind.Close:
                return Close(operation.Handle);
            case OperationKind.Write or OperationKind.Truncate:
                return Resize(operation);
            case OperationKind.Read or OperationKind.Verify or OperationKind.Fdatasync or OperationKind.Fsync:
                return Opened(operation.Handle).File;
            case OperationKind.Syncparent:
                return Get(operation.Path.Parent, isFolder: true);
            case OperationKind.Unlink or OperationKind.Rmdir:
                var node = Get(operation.Path, operation.Kind == OperationKind.Rmdir);
                return node.Children is { Count: > 0 }
                    ? throw new FormatException($"the folder {node.Path} is not empty")
                    : Unlink(node);
            case OperationKind.Rename:
                return Rename(operation.Path, operation.NewPath);
            default:
                return Root;
        }
    }

    private TreeNode Get(TreePath path, bool isFolder) =>
        Find(path) is { } node && node.Children is not null == isFolder
            ? node
            : throw new FormatException($"the workload has made no {(isFolder ? "folder" : "file")} {path}");

    private (TreeNode File, bool Writes) Opened(long handle) =>
        _handles.TryGetValue(handle, out var opened)
            ? opened
            : throw new FormatException($"handle {handle} is not open");

    private TreeNode Link(TreeNode node, TreePath path)
    {
        var folder = Get(path.Parent, isFolder: true);
        if (!_nodes.TryAdd(path, node))
        {
            throw new FormatException($"{path} exists already");
        }

        (node.Path, node.FolderNumber, node.Entry) = (path, folder.Number, folder.Children!.AddLast(node));
        return node;
    }

    private TreeNode Unlink(TreeNode node)
    {
        _nodes.Remove(node.Path);
        node.Entry!.List!.Remove(node.Entry);
        node.Entry = null;
        return node;
    }

    private TreeNode Rename(TreePath from, TreePath to)
    {
        var node = Find(from) ?? throw new FormatException($"the workload has made no {from}");
        if (to.IsWithin(from))
        {
            throw new FormatException($"{from} cannot be moved into itself");
        }

        Link(Unlink(node), to);
        foreach (var below in node.Walk().Skip(1))
        {
            _nodes.Remove(below.Path);
            below.Path = below.Path.Moved(from, to);
            _nodes.Add(below.Path, below);
        }

        return node;
    }

    private TreeNode Open(TreeNode file, long handle, bool writes)
    {
        if (!_handles.TryAdd(handle, (file, writes)))
        {
            throw new FormatException($"handle {handle} is open already");
        }

        file.Handles++;
        file.Writers += writes ? 1 : 0;
        return file;
    }

    private TreeNode Close(long handle)
    {
        var (file, writes) = Opened(handle);
        _handles.Remove(handle);
        file.Handles--;
        file.Writers -= writes ? 1 : 0;
        return file;
    }

    private TreeNode Resize(in Operation operation)
    {
        var (file, writes) = Opened(operation.Handle);
        if (!writes)
        {
            throw new FormatException($"handle {operation.Handle} is open only to read");
        }

        if (operation.Kind == OperationKind.Truncate)
        {
            file.SizeBytes = operation.OffsetBytes;
        }
        else if (operation.LengthBytes > 0)
        {
            file.SizeBytes = Math.Max(file.SizeBytes, operation.OffsetBytes + operation.LengthBytes);
        }

        return file;
    }
}
