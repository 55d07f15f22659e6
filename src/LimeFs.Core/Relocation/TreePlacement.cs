using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Relocation;

/// <summary>Names one to <paramref name="blocks"/> free blocks for a checkpoint, without taking them.</summary>
public delegate BlockRange TreePlacement(FreeSpace free, long blocks);
