namespace LimeFs.Fuse.Native;

/// <summary>The bit fields of <c>struct fuse_file_info</c> in use.</summary>
[Flags]
internal enum FuseFileHints : uint
{
    None = 0,
    KeepCache = 1 << 2,
}
