namespace LimeFs.Fuse.Native;

/// <summary>The values of the kernel's <c>enum fuse_opcode</c> that matter before libfuse sees a request.</summary>
internal enum Opcode : uint
{
    Setattr = 4,
    Read = 15,
    Write = 16,
    Release = 18,
    Fsync = 20,
    Fsyncdir = 30,
    Create = 35,
    Interrupt = 36,
    Destroy = 38,
    Ioctl = 39,
    Syncfs = 50,
    Tmpfile = 51,
    Statx = 52,
}
