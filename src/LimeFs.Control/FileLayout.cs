using LimeFs.Layout.Extents;

namespace LimeFs.Format.Control;

/// <summary>Where a file or folder lies on a mounted volume. All figures count blocks.</summary>
/// <param name="InodeBlock">The block that holds its inode; null until a checkpoint has placed it.</param>
/// <param name="Extents">Its extents in logical order.</param>
public sealed record FileLayout(long? InodeBlock, IReadOnlyList<Extent> Extents);
