using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using LimeFs.Fuse.Supervision;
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
    private readonly HoldBridge _holds;
    private readonly FileTimesBridge _times;
    private readonly ILogger _logger;
    private readonly uint _owner = LibC.getuid();

    // What an earlier daemon had open, by the request that opened it.
    private readonly Dictionary<ulong, HandleSlot> _inherited;

    public VolumeBridge(
        MountedVolume mounted, MountState state, FuseSession session, MountOptions options, ILogger logger)
    {
        (_mounted, _volume, _logger) = (mounted, mounted.Volume, logger);
        var remount = new RemountBridge(options, state);
        _control = new(mounted)
        {
            Status = new(mounted.Monitor),
            Remount = remount,
            Restart = mounted.Restart,
            Spools = mounted.Spools,
        };
        var handles = new HandleTable(_volume.Inodes, mounted.Monitor.Writes, state.Slots);
        var notes = Notes = new ChangeNotes(_volume, state);
        Directories = new DirectoryTable(state.Slots);
        var accessLists = new AccessLists(_volume);
        Names = new(_volume, handles, Directories, accessLists, remount, notes);
        var privileges = new Privileges(_volume, handles, session, options.UsesWritebackCache);
        Inodes = new(_volume, handles, accessLists, privileges, notes, options.UsesWritebackCache);
        Files = new(_volume, handles, privileges, notes);
        Attributes = new(_volume, handles, accessLists, privileges, notes);
        (_retention, _flags) = (new(_volume, state.DeviceNumber), new(_volume, session));
        _holds = new(_volume, state.DeviceNumber);
        _times = new(_volume, accessLists);
        var slots = state.Slots.List();
        _inherited = slots.DistinctBy(slot => slot.Request).ToDictionary(slot => slot.Request);
        Files.Restore(slots);
    }

    public DirectoryTable Directories { get; }

    public ChangeNotes Notes { get; }

    public NameBridge Names { get; }

    public InodeBridge Inodes { get; }

    public FileBridge Files { get; }

    public AttributeBridge Attributes { get; }

    public VolumeSpace GetSpace() => _volume.GetSpace();

    public void ParkSync(Action<Exception?> answer) => _volume.ParkSync(answer);

    /// <summary>Whether the disk has gone, and is being waited for.</summary>
    public bool IsDiskAway => _volume.Link?.FindAbsence() is not null;

    public void Close() => _mounted.Close();

    /// <summary>The mount has ended, so nothing waits long for a disk that is away.</summary>
    public void Hurry() => _volume.Link?.Hurry();

    /// <summary>For a request that has come again. The kernel will never close what it opened before.</summary>
    public void CloseOpenedBy(ulong request)
    {
        if (_inherited.TryGetValue(request, out var slot))
        {
            Action<nint> close = slot.Traits.HasFlag(HandleTraits.Folder) ? Directories.Remove : Files.Close;
            Attempt(() => close(slot.Number));
        }
    }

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
            // No signal would end its wait.
            ControlServer.IoctlNumber when !ControlServer.NeedsNoDisk(message) && IsDiskAway => ControlServer.Frame(
                message, (_, _) => throw new LimeFsException("The disk is disconnected. Try again once it is back.")),
            ControlServer.IoctlNumber when RetentionBridge.IsFor(message) => _retention.Answer(message, inode, caller),
            ControlServer.IoctlNumber when HoldBridge.IsFor(message) => _holds.Answer(message, inode, caller),
            ControlServer.IoctlNumber when FileTimesBridge.IsFor(message) => _times.Answer(message, inode, caller),
            ControlServer.IoctlNumber => _control.Answer(message, inode, mayAdminister),
            _ => _flags.Answer(inode, number, message, caller),
        };
    }

    /// <summary>The reply to FITRIM. It fails with EINTR once <paramref name="isGivenUp"/> says so.</summary>
    public byte[] Trim(ReadOnlySpan<byte> message, Caller caller, Func<bool> isGivenUp) =>
        !MayAdminister(caller) ? throw new FileSystemException(Errno.NotPermitted)
        : IsDiskAway ? throw new FileSystemException(Errno.InputOutput)
        : TrimRequest.Answer(message, _mounted, isGivenUp);

    public void SetAttribute(long inode, byte[] name, byte[] value, int flags, Caller caller)
    {
        if (name.AsSpan().SequenceEqual(RetentionProtocol.RequestAttribute))
        {
            AttributeRequests.Serve(value, request => _retention.Change(inode, request, caller));
        }
        else if (name.AsSpan().SequenceEqual(HoldProtocol.RequestAttribute))
        {
            AttributeRequests.Serve(value, request => _holds.Change(inode, request, caller));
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
