using LimeFs.Aging.Operations;

namespace LimeFs.Aging.Workloads.Snapshots;

/// <summary>One file of a snapshot. Any difference from the snapshot before means that it was written anew.</summary>
internal sealed record ListedFile(TreePath Path, ulong Inode, long SizeBytes, decimal ChangedSeconds);
