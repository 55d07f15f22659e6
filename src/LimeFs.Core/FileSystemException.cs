using LimeFs.Format;

namespace LimeFs.Core;

/// <summary>
/// An operation failed as a system call would. Unless the error is <see cref="Errno.InputOutput"/>, it changed nothing.
/// </summary>
public sealed class FileSystemException(Errno error, string? message = null, Exception? cause = null)
    : LimeFsException(message ?? error.ToString(), cause)
{
    public Errno Error { get; } = error;

    /// <summary>Tells a lack of free blocks, which deleting can mend, from the other reasons for ENOSPC.</summary>
    internal bool IsVolumeFull { get; private init; }

    /// <summary>EINTR.</summary>
    internal static FileSystemException Interrupted() => new((Errno)4, "the caller no longer waits");

    internal static FileSystemException VolumeFull() =>
        new(Errno.NoSpace, "the volume is full; delete some files") { IsVolumeFull = true };
}
