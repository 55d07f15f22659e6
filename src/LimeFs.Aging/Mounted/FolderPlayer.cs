using LimeFs.Aging.Operations;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Aging.Mounted;

/// <summary>Carries out operations in a marked folder, and remembers what they made.</summary>
internal sealed class FolderPlayer(string parent, CancellationToken cancellation) : IDisposable
{
    private readonly Dictionary<long, (SafeFileHandle File, TreePath Path)> _open = [];
    private readonly byte[] _contents = new byte[Operation.MostPieceBytes];
    private readonly byte[] _read = new byte[Operation.MostPieceBytes];

    public MarkedFolder Folder { get; } = new(parent);

    public FileTree Tree { get; } = new();

    public void Apply(in Operation operation)
    {
        switch (operation.Kind)
        {
            case OperationKind.Mkdir:
                Folder.MakeFolder(operation.Path);
                break;
            case OperationKind.Unlink or OperationKind.Rmdir:
                Folder.Remove(operation.Path, operation.Kind == OperationKind.Rmdir);
                break;
            case OperationKind.Rename:
                Folder.Rename(operation.Path, operation.NewPath);
                break;
            case OperationKind.Create or OperationKind.Update or OperationKind.Open:
                var flags = operation.Kind == OperationKind.Open ? LibC.O_RDONLY : LibC.O_RDWR;
                flags |= operation.Kind == OperationKind.Create ? LibC.O_CREAT | LibC.O_EXCL : 0;
                _open.Add(operation.Handle, (Folder.Open(operation.Path, flags), operation.Path));
                break;
            case OperationKind.Syncparent:
                using (var folder = Folder.Open(operation.Path.Parent, LibC.O_DIRECTORY))
                {
                    Folder.Check(FileCalls.Sync(folder), "sync", operation.Path.Parent);
                }

                break;
            case OperationKind.Sync:
                Folder.Sync();
                break;
            case OperationKind.Statfs:
                Folder.AvailableBytes();
                break;
            default:
                ApplyToOpenFile(operation);
                break;
        }

        // Only now: what failed, perhaps because another's file was in the way, was not made here.
        Tree.Apply(operation);
    }

    /// <summary>Asks the kernel to forget a synced file's contents.</summary>
    public void Evict(TreePath path)
    {
        using var file = Folder.Open(path, LibC.O_RDONLY);
        Interop.Advise(file, 0, 0, LibC.POSIX_FADV_DONTNEED);
    }

    /// <summary>Removes every file and folder that the operations made, and nothing else.</summary>
    public void Clear()
    {
        foreach (var handle in _open.Keys.ToList())
        {
            Apply(Operation.On(OperationKind.Close, handle));
        }

        foreach (var node in Tree.Root.Walk().Skip(1).Reverse())
        {
            Apply(Operation.On(node.Children is null ? OperationKind.Unlink : OperationKind.Rmdir, node.Path));
        }
    }

    public void Dispose()
    {
        foreach (var (file, _) in _open.Values)
        {
            file.Dispose();
        }

        Folder.Dispose();
    }

    private void ApplyToOpenFile(in Operation operation)
    {
        var (file, path) = _open[operation.Handle];
        switch (operation.Kind)
        {
            case OperationKind.Close:
                _open.Remove(operation.Handle);
                file.Dispose();
                break;
            case OperationKind.Truncate:
                Folder.Check(FileCalls.Truncate(file, operation.OffsetBytes), "truncate", path);
                break;
            case OperationKind.Fdatasync or OperationKind.Fsync:
                var result = operation.Kind == OperationKind.Fsync ? FileCalls.Sync(file) : Interop.SyncData(file);
                Folder.Check(result, "sync", path);
                break;
            default:
                Transfer(file, path, operation);
                break;
        }
    }

    private void Transfer(SafeFileHandle file, TreePath path, in Operation operation)
    {
        if (operation.Kind == OperationKind.Verify)
        {
            Interop.Advise(file, operation.OffsetBytes, operation.LengthBytes, LibC.POSIX_FADV_DONTNEED);
        }

        long end = operation.OffsetBytes + operation.LengthBytes;
        for (long offset = operation.OffsetBytes, moved = 1; offset < end && moved > 0; offset += moved)
        {
            cancellation.ThrowIfCancellationRequested();
            var contents = _contents.AsSpan(0, (int)Math.Min(operation.CallBytes, end - offset));
            if (operation.Kind != OperationKind.Read)
            {
                FileContents.Fill(contents, path.StableHash, offset);
            }

            moved = operation.Kind == OperationKind.Write
                ? Folder.Check(Interop.Write(file, contents, contents.Length, offset), "write", path)
                : Folder.Check(Interop.Read(file, _read, contents.Length, offset), "read", path);
            if (operation.Kind == OperationKind.Verify
                && contents.CommonPrefixLength(_read.AsSpan(0, (int)moved)) is var same
                && same < Math.Max(1, moved))
            {
                throw new LimeFsException(
                    $"{Folder.Path}/{path} differs at byte {offset + same} from what was written. " +
                    "Check the filesystem and its disk.");
            }
        }
    }
}
