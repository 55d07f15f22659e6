using LimeFs.Core;
using LimeFs.Format.Control;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using Microsoft.Extensions.Logging;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// The one way from the kernel's requests to the volume. What Linux expects and Core does not know of is on this side.
/// </summary>
internal sealed class VolumeBridge
{
    private readonly MountedVolume _mounted;
    private readonly Volume _volume;
    private readonly ControlServer _control;
    private readonly RetentionBridge _retention;
    private readonly FlagBridge _flags;
    private readonly ILogger _logger;
    private readonly uint _owner = LibC.getuid();

    public VolumeBridge(
        MountedVolume mounted, HandleTable handles, FuseSession session, MountOptions options, ILogger logger)
    {
        (_mounted, _volume, _logger) = (mounted, mounted.Volume, logger);
        var remount = new RemountBridge(options);
        _control = new(mounted) { Status = new(mounted.Monitor), Remount = remount };
        var accessLists = new AccessLists(_volume);
        Names = new(_volume, handles, Directories, accessLists, remount);
        var privileges = new Privileges(_volume, handles, session, options.UsesWritebackCache);
        Inodes = new(_volume, handles, accessLists, privileges, options.UsesWritebackCache);
        Files = new(_volume, handles, privileges);
        Attributes = new(_volume, handles, accessLists, privileges);
        (_retention, _flags) = (new(_volume, mounted.Image), new(_volume, session));
    }

    public DirectoryTable Directories { get; } = new();

    public NameBridge Names { get; }

    public InodeBridge Inodes { get; }

    public FileBridge Files { get; }

    public AttributeBridge Attributes { get; }

    public VolumeSpace GetSpace() => _volume.GetSpace();

    public void ParkSync(Action<Exception?> answer) => _volume.ParkSync(answer);

    public void Close() => _mounted.Close();

    /// <summary>A FORGET has no reply, so its failure can only be logged.</summary>
    public void Forget(long inode)
    {
        Directories.NoteForgotten(inode);
        Attempt(() => _volume.Inodes.Forget(inode));
    }

    /// <summary>Whether an inode has lost its last name, or is gone.</summary>
    public bool IsDeleted(long inode)
    {
        try
        {
            return _volume.Inodes.GetStatus(inode).Record.Links == 0;
        }
        catch (FileSystemException)
        {
            return true;
        }
    }

    /// <summary>The reply to an ioctl; null if it is not ours.</summary>
    public byte[]? Control(long inode, uint number, ReadOnlySpan<byte> message, Caller caller)
    {
        var mayAdminister = MayAdminister(caller);
        return number switch
        {
            ControlServer.IoctlNumber when RetentionBridge.IsFor(message) => _retention.Answer(message, inode, caller),
            ControlServer.IoctlNumber => _control.Answer(message, inode, mayAdminister),
            _ => _flags.Answer(inode, number, message, caller),
        };
    }

    /// <summary>The reply to FITRIM. It fails with EINTR once <paramref name="isGivenUp"/> says so.</summary>
    public byte[] Trim(ReadOnlySpan<byte> message, Caller caller, Func<bool> isGivenUp) => MayAdminister(caller)
        ? TrimRequest.Answer(message, _mounted, isGivenUp)
        : throw new FileSystemException(Errno.NotPermitted);

    public void SetAttribute(long inode, byte[] name, byte[] value, int flags, Caller caller)
    {
        if (name.AsSpan().SequenceEqual(RetentionProtocol.RequestAttribute))
        {
            _retention.SetByAttribute(inode, value, caller);
        }
        else
        {
            Attributes.Set(inode, name, value, flags, caller);
        }
    }

    /// <summary>Returns 0 or an errno.</summary>
    public int Attempt(Action action)
    {
        try
        {
            action();
            return 0;
        }
        catch (Exception failure)
        {
            return ToErrno(failure);
        }
    }

    /// <summary>Core logs the failures that it names. Any other is logged here, and becomes an I/O error.</summary>
    public int ToErrno(Exception failure)
    {
        if (failure is FileSystemException named)
        {
            return (int)named.Error;
        }

        _logger.RequestFailed(failure);
        return LibC.EIO;
    }

    private bool MayAdminister(Caller caller) => caller.IsRoot || caller.Uid == _owner;
}
