using System.Runtime.InteropServices;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>What statx(2) says of a path, following links. It asks no daemon, so it works on a dead mount.</summary>
/// <param name="Type">The S_IFMT bits.</param>
/// <param name="Identity">Equal for two names of one file.</param>
/// <param name="DeviceNumber">Which device a device node stands for, as MAJOR:MINOR.</param>
internal readonly record struct FileStatus(
    mode_t Type, (uint Major, uint Minor, ulong Inode) Identity, string DeviceNumber)
{
    // AT_STATX_DONT_SYNC
    private const int FromCache = 0x4000;

    public bool IsBlockDevice => Type == S_IFBLK;

    public bool IsRegularFile => Type == S_IFREG;

    public bool IsFolder => Type == S_IFDIR;

    /// <summary>The device of the filesystem that it lies on, as MAJOR:MINOR.</summary>
    public string FilesystemNumber => $"{Identity.Major}:{Identity.Minor}";

    /// <summary>Whether it has no name left, and so ends with its last descriptor.</summary>
    public bool IsDeleted { get; private init; }

    public static FileStatus? Of(string path) => Of(path, out _);

    public static unsafe FileStatus? Of(string path, out int error)
    {
        statx status;
        bool failed = FileCalls.Statx(AT_FDCWD, path, FromCache, STATX_TYPE | STATX_INO | STATX_NLINK, &status) != 0;
        error = Marshal.GetLastPInvokeError();
        return failed
            ? null
            : new(
                status.stx_mode & S_IFMT,
                (status.stx_dev_major, status.stx_dev_minor, status.stx_ino),
                $"{status.stx_rdev_major}:{status.stx_rdev_minor}")
            {
                IsDeleted = (status.stx_mask & STATX_NLINK) != 0 && status.stx_nlink == 0,
            };
    }
}
