using LimeFs.Aging.Operations;

namespace LimeFs.Aging.Workloads;

/// <summary>Collects a workload's next operations. Folders come and go with the files in them.</summary>
internal sealed class WorkloadScript
{
    private readonly Queue<Operation> _operations = [];
    private readonly Dictionary<TreePath, int> _entriesOfFolder = new() { [TreePath.Root] = 0 };
    private long _lastHandle;

    /// <summary>Plays each part in order, and yields what it added.</summary>
    public IEnumerable<Operation> Play<T>(IEnumerable<T> parts, Action<T> add)
    {
        foreach (var part in parts)
        {
            add(part);
            while (_operations.TryDequeue(out var operation))
            {
                yield return operation;
            }
        }
    }

    public void Add(in Operation operation) => _operations.Enqueue(operation);

    public void Add(OperationKind kind, long handle) => Add(Operation.On(kind, handle));

    /// <summary>Creates, updates or opens a file, and returns its handle.</summary>
    public long Open(OperationKind kind, TreePath path)
    {
        if (kind == OperationKind.Create)
        {
            Enter(path);
        }

        Add(Operation.On(kind, path, ++_lastHandle));
        return _lastHandle;
    }

    /// <summary>Creates or updates a file, writes one range and closes it.</summary>
    public void WriteOnce(OperationKind kind, TreePath path, long offsetBytes, long lengthBytes, bool syncs)
    {
        var handle = Open(kind, path);
        Add(Operation.Transfer(OperationKind.Write, handle, offsetBytes, lengthBytes));
        if (syncs)
        {
            Add(OperationKind.Fdatasync, handle);
        }

        Add(OperationKind.Close, handle);
    }

    /// <summary>Unlinks a file. Unless it is about to be made anew, the folders that this empties go too.</summary>
    public void Unlink(TreePath path, bool keepsFolders = false)
    {
        Add(Operation.On(OperationKind.Unlink, path));
        var folder = path.Parent;
        for (; --_entriesOfFolder[folder] == 0 && !folder.IsRoot && !keepsFolders; folder = folder.Parent)
        {
            _entriesOfFolder.Remove(folder);
            Add(Operation.On(OperationKind.Rmdir, folder));
        }
    }

    /// <summary>Renames, within its parent, a folder that holds only files.</summary>
    public void RenameFolder(TreePath from, TreePath to)
    {
        _entriesOfFolder.Remove(from, out var entries);
        _entriesOfFolder.Add(to, entries);
        Add(Operation.Rename(from, to));
    }

    private void Enter(TreePath path)
    {
        var folder = path.Parent;
        if (_entriesOfFolder.TryAdd(folder, 0))
        {
            Enter(folder);
            Add(Operation.On(OperationKind.Mkdir, folder));
        }

        _entriesOfFolder[folder]++;
    }
}
