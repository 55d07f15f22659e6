namespace LimeFs.Fuse.Native;

/// <summary>The <c>FUSE_WRITE_*</c> flags in use. A read has only <see cref="Lockowner"/>, the same bit.</summary>
[Flags]
internal enum TransferFlags : uint
{
    None = 0,

    /// <summary>It writes dirty pages back, through any handle.</summary>
    Cache = 1 << 0,

    /// <summary>The request has a calling process, which one that fills or cleans the page cache has not.</summary>
    Lockowner = 1 << 1,

    /// <summary>The caller may not keep a file's set-id bits.</summary>
    KillSuidgid = 1 << 2,
}
