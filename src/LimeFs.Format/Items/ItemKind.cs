namespace LimeFs.Format.Items;

/// <summary>The parts of an inode, in the order in which they lie in its inode block.</summary>
public enum ItemKind : byte
{
    /// <summary>An <see cref="InodeRecord"/>, at offset 0.</summary>
    Inode = 0,

    /// <summary>An <see cref="ExtentItem"/>. The offset is its first logical block.</summary>
    Extent = 1,

    /// <summary>A part of a symbolic link's target. See <see cref="Chunks"/>.</summary>
    LinkTarget = 2,

    /// <summary>A part of the <see cref="AttributeSet"/>. See <see cref="Chunks"/>.</summary>
    Attributes = 3,

    /// <summary>A <see cref="NameIndexItem"/>. The offset is a name's hash and a slot.</summary>
    NameIndex = 4,

    /// <summary>A <see cref="DirectoryEntry"/>. The offset is its position in a listing.</summary>
    Entry = 5,

    /// <summary>Under inode 0, with no value. The offset is an inode that has no name and is yet to be freed.</summary>
    Orphan = 6,
}
