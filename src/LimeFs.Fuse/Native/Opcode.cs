namespace LimeFs.Fuse.Native;

/// <summary>The values of the kernel's <c>enum fuse_opcode</c> that matter before libfuse sees a request.</summary>
internal enum Opcode : uint
{
    Lookup = 1,
    Getattr = 3,
    Setattr = 4,
    Readlink = 5,
    Open = 14,
    Read = 15,
    Write = 16,
    Statfs = 17,
    Release = 18,
    Fsync = 20,
    Getxattr = 22,
    Listxattr = 23,
    Opendir = 27,
    Readdir = 28,
    Fsyncdir = 30,
    Create = 35,
    Interrupt = 36,
    Destroy = 38,
    Ioctl = 39,
    Readdirplus = 44,
    Lseek = 46,
    Syncfs = 50,
    Tmpfile = 51,
    Statx = 52,
}
