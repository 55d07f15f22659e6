using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Logging;

/// <summary>All that the mount itself logs.</summary>
internal static partial class LogMessages
{
    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    public static partial void Warn(this ILogger logger, string warning);

    [LoggerMessage(LogLevel.Information, "Mounted {Image} on {MountPoint}.")]
    public static partial void Mounted(this ILogger logger, string image, string mountPoint);

    [LoggerMessage(LogLevel.Information, "The volume has moved to {Image}.")]
    public static partial void Moved(this ILogger logger, string image);

    [LoggerMessage(LogLevel.Information, "Closed {Image}.")]
    public static partial void Closed(this ILogger logger, string image);

    [LoggerMessage(LogLevel.Warning, "The daemon of {MountPoint} {Fate}. Another is started.")]
    public static partial void DaemonDied(this ILogger logger, string mountPoint, string fate);

    [LoggerMessage(LogLevel.Information, "Took over {Image} on {MountPoint}.")]
    public static partial void TookOver(this ILogger logger, string image, string mountPoint);

    [LoggerMessage(LogLevel.Warning, "Cleared the dead mount on {MountPoint}.")]
    public static partial void ClearedDeadMount(this ILogger logger, string mountPoint);

    [LoggerMessage(LogLevel.Warning, "{Image} {Reason}, so it is mounted read-only.")]
    public static partial void MountedReadOnly(this ILogger logger, string image, string reason);

    [LoggerMessage(
        LogLevel.Warning,
        "{Image} is mounted on {MountPoint} too, and keeps the LimeFs options that it has there.")]
    public static partial void SharedMount(this ILogger logger, string image, string mountPoint);

    [LoggerMessage(
        LogLevel.Warning,
        "{MountPoint} is remounted, but a remount cannot apply {Options}. For that, unmount it and mount it again.")]
    public static partial void RemountedWithout(this ILogger logger, string mountPoint, string options);

    [LoggerMessage(
        LogLevel.Warning,
        "{Image} has sectors larger than 4 KiB, so a power cut can damage synced data. Move it to another disk.")]
    public static partial void HasLargeSectors(this ILogger logger, string image);

    [LoggerMessage(
        LogLevel.Warning,
        "A fuseblk mount cannot be had here, so umount(8) and sync(1) will not wait for the volume. "
        + "Use 'limefs umount'.")]
    public static partial void MountedWithoutBlockDevice(this ILogger logger);

    [LoggerMessage(LogLevel.Warning, "Cannot unmount {MountPoint}: {Reason}. Run 'limefs umount' on it.")]
    public static partial void CouldNotUnmount(this ILogger logger, string mountPoint, string reason);

    [LoggerMessage(LogLevel.Warning, "The trace cannot be written, so it ends here.")]
    public static partial void TraceFailed(this ILogger logger, Exception cause);

    [LoggerMessage(LogLevel.Error, "A request failed, and was answered with EIO.")]
    public static partial void RequestFailed(this ILogger logger, Exception cause);

    [LoggerMessage(LogLevel.Error, "Memory is short, and the buffers could not be written out.")]
    public static partial void WriteOutFailed(this ILogger logger, Exception cause);

    [LoggerMessage(LogLevel.Error, "The background job failed.")]
    public static partial void JobFailed(this ILogger logger, Exception cause);
}
