using LimeFs.Format;
using LimeFs.Format.Health;
using Microsoft.Extensions.Logging;

namespace LimeFs.Core.Disk;

/// <summary>Whether the volume may be written. A failure is final: what the device holds is no longer known.</summary>
internal sealed partial class VolumeHealth(ILogger logger, DamageLedger ledger, IVolumeListener listener)
{
    private string? _failure;
    private long _errors;

    public DamageLedger Ledger => ledger;

    public bool IsReadOnly { get; set; }

    public bool DamageSeen { get; private set; }

    public bool IsWritable => !IsReadOnly && Failure is null;

    public string? Failure => Volatile.Read(ref _failure);

    public long Errors => Interlocked.Read(ref _errors);

    public void RequireWritable()
    {
        if (!IsWritable)
        {
            throw new FileSystemException(Errno.ReadOnly, Failure ?? "the volume is read-only");
        }
    }

    public void RequireUnfailed()
    {
        if (Failure is { } failure)
        {
            throw new FileSystemException(Errno.InputOutput, failure);
        }
    }

    /// <summary>Logs a failed read that left the volume usable, and returns the error for the caller.</summary>
    public FileSystemException Report(Exception cause)
    {
        Interlocked.Increment(ref _errors);
        Ledger.CountBadRead(isUnreadable: cause is IOException);
        LogError(logger, cause.Message);
        return new FileSystemException(Errno.InputOutput, cause.Message, cause);
    }

    /// <summary>The same for metadata, which the next fsck must then check in full.</summary>
    public FileSystemException ReportDamage(Exception cause)
    {
        DamageSeen = true;
        return Report(cause);
    }

    /// <summary>Counts a failed read of a file's data, and logs the first of each range.</summary>
    public void CountDamagedData(long inode, ByteRange bytes, bool isUnreadable, string message)
    {
        Interlocked.Increment(ref _errors);
        Ledger.CountBadRead(isUnreadable);
        if (Ledger.NoteDamage(inode, bytes))
        {
            LogError(logger, message);
        }
    }

    /// <summary>
    /// Names a file whose bytes were lost earlier, which is no new error. Returns what it has logged.
    /// </summary>
    public string NoteLostData(long inode, ByteRange bytes)
    {
        string message = $"bytes {bytes.Start} to {bytes.End - 1} of inode {inode} are lost";
        if (Ledger.NoteDamage(inode, bytes))
        {
            LogError(logger, message);
        }

        return message;
    }

    public void Log(string message) => LogError(logger, message);

    /// <summary>Background work has failed, and has left the volume as it was.</summary>
    public void LogJobFailure(string job, Exception cause)
    {
        Interlocked.Increment(ref _errors);
        LogJobFailure(logger, job, cause.Message, cause is OutOfMemoryException ? null : cause);
    }

    /// <summary>Turns the volume read-only for good, and returns the error for the caller.</summary>
    public FileSystemException Fail(Exception cause)
    {
        string failure = $"the volume is now read-only, and what was not synced is lost: {cause.Message}";
        if (Interlocked.CompareExchange(ref _failure, failure, null) is null)
        {
            Interlocked.Increment(ref _errors);
            LogFailure(logger, failure, cause is IOException or LimeFsException ? null : cause);
            Ledger.NoteFailure(cause.Message, isOfDevice: cause is IOException);
            listener.NoteFailed();
        }

        return new FileSystemException(Errno.InputOutput, Failure, cause);
    }

    [LoggerMessage(Level = LogLevel.Error, Message = "{Message}")]
    private static partial void LogError(ILogger logger, string message);

    [LoggerMessage(Level = LogLevel.Error, Message = "The background job {Job} has failed: {Cause}")]
    private static partial void LogJobFailure(ILogger logger, string job, string cause, Exception? bug);

    [LoggerMessage(Level = LogLevel.Critical, Message = "{Message}")]
    private static partial void LogFailure(ILogger logger, string message, Exception? bug);
}
