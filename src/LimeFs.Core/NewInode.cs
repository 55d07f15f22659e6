namespace LimeFs.Core;

/// <summary>What to create. <see cref="Mode"/> holds the type too, as st_mode does.</summary>
public readonly record struct NewInode(
    uint Mode, uint Uid = 0, uint Gid = 0, uint Device = 0, byte[]? LinkTarget = null)
{
    /// <summary>An encoded set of extended attributes, which it has from its first instant.</summary>
    internal byte[]? Attributes { get; init; }
}
