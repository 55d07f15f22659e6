namespace LimeFs.Aging.Operations;

/// <summary>
/// One call of a workload, which other projects only hand to a target. A handle is any number that the workload chooses
/// for an open file.
/// </summary>
public readonly record struct Operation
{
    /// <summary>The most bytes that one system call moves.</summary>
    public const int MostPieceBytes = 1 << 20;

    internal Operation(OperationKind kind) => Kind = kind;

    internal static Operation Step => new(OperationKind.Step);

    internal static Operation Sync => new(OperationKind.Sync);

    internal OperationKind Kind { get; }

    internal long Handle { get; init; }

    internal TreePath Path { get; init; } = TreePath.Root;

    internal TreePath NewPath { get; init; } = TreePath.Root;

    /// <summary>Where a transfer starts, or the size that a truncate leaves.</summary>
    internal long OffsetBytes { get; init; }

    internal long LengthBytes { get; init; }

    /// <summary>The size of the system calls that make up a transfer.</summary>
    internal int CallBytes { get; init; }

    internal static Operation On(OperationKind kind, TreePath path, long handle = 0) =>
        new(kind) { Path = path, Handle = handle };

    internal static Operation On(OperationKind kind, long handle) => new(kind) { Handle = handle };

    internal static Operation Transfer(
        OperationKind kind, long handle, long offsetBytes, long lengthBytes, int callBytes = MostPieceBytes) =>
        new(kind) { Handle = handle, OffsetBytes = offsetBytes, LengthBytes = lengthBytes, CallBytes = callBytes };

    internal static Operation Truncate(long handle, long sizeBytes) =>
        new(OperationKind.Truncate) { Handle = handle, OffsetBytes = sizeBytes };

    internal static Operation Rename(TreePath from, TreePath to) =>
        new(OperationKind.Rename) { Path = from, NewPath = to };
}
