using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Format.Control;

/// <summary>
/// Talks to the daemon of a mounted volume. It holds a file of the mount open, which keeps the mount busy.
/// Every failure is a <see cref="LimeFsException"/>. Calls may overlap.
/// </summary>
public sealed class MountClient : IDisposable
{
    private readonly SafeFileHandle _file;
    private readonly Action<SafeFileHandle, byte[]> _exchange;

    internal MountClient(MountEntry mount, SafeFileHandle file, Action<SafeFileHandle, byte[]> exchange)
    {
        Mount = mount;
        _file = file;
        _exchange = exchange;
    }

    public MountEntry Mount { get; }

    internal SafeFileHandle File => _file;

    /// <summary>Connects through a folder or regular file on a LimeFs mount; null for any other path.</summary>
    public static MountClient? TryOpen(string path) =>
        MountTable.FindContaining(path) is { } mount
            ? new MountClient(mount, ControlChannel.Open(path), ControlChannel.Exchange)
            : null;

    /// <summary>Connects to the daemon that serves an image or device; null if it is not mounted here.</summary>
    public static MountClient? TryOpenForVolume(string imageOrDevice) =>
        FindMount(imageOrDevice) is { } mount && IsTopmost(mount) ? TryOpen(mount.MountPoint) : null;

    public MountIdentity Identify() => Call(ControlCommand.Identify).ReadIdentity();

    public MountCounters GetCounters() => Call(ControlCommand.GetCounters).ReadCounters();

    /// <summary>The layout of the path that this client was opened on.</summary>
    public FileLayout GetFileLayout() => GetFileLayout(_file);

    /// <summary>The layout of any open folder or regular file of the same mount.</summary>
    public FileLayout GetFileLayout(SafeFileHandle file)
    {
        var extents = new List<Extent>();
        while (true)
        {
            var fromBlock = extents.Count > 0 ? extents[^1].LogicalEnd : 0;
            var reply = Call(ControlCommand.GetFileLayout, arguments => arguments.Write(fromBlock), file);
            var inodeBlock = reply.ReadInt64();
            if (ReadPage(reply, ControlEncoding.ReadExtent, extents) < ControlServer.PageItems)
            {
                return new FileLayout(inodeBlock >= 0 ? inodeBlock : null, extents);
            }
        }
    }

    /// <summary>The free blocks, in address order.</summary>
    public IReadOnlyList<BlockRange> GetFreeExtents() => GetRanges(ControlCommand.GetFreeExtents);

    /// <summary>The blocks that hold metadata, in address order.</summary>
    public IReadOnlyList<BlockRange> GetMetadataBlocks() => GetRanges(ControlCommand.GetMetadataBlocks);

    /// <summary>This and all that follow are for root and the mount's owner only.</summary>
    public void SetLabel(string label) => Call(ControlCommand.SetLabel, arguments => arguments.Write(label));

    /// <summary>Has the daemon commit and refuse changes, or accept them again. The kernel's flag stays.</summary>
    public void SetReadOnly(bool isReadOnly) =>
        Call(ControlCommand.SetReadOnly, arguments => arguments.Write(isReadOnly));

    public void SetCommitInterval(TimeSpan interval) =>
        Call(ControlCommand.SetCommitInterval, arguments => arguments.Write((uint)interval.TotalMilliseconds));

    /// <summary>Has the volume take in all of its device or image.</summary>
    public void Grow() => Call(ControlCommand.Grow);

    /// <summary>Starts the daemon's background job and returns its number. Only one runs at a time.</summary>
    public long StartJob(byte[] request) =>
        Call(ControlCommand.StartJob, arguments => arguments.WritePayload(request)).ReadInt64();

    public JobStatus PollJob(long job) =>
        Call(ControlCommand.PollJob, arguments => arguments.Write(job)).ReadJobStatus();

    /// <summary>Asks the job to stop, and returns at once. Poll to see it end.</summary>
    public void CancelJob(long job) => Call(ControlCommand.CancelJob, arguments => arguments.Write(job));

    public void Dispose() => _file.Dispose();

    /// <summary>
    /// As <see cref="MountTable.FindByVolume"/>. That table keeps the first name of a disk that has come back under
    /// another, or was replaced. So daemons are asked where the table and the disk's lock disagree.
    /// </summary>
    internal static MountEntry? FindMount(string imageOrDevice)
    {
        bool? Serves(MountEntry mount) =>
            TryIdentify(mount) is { } identity ? MountTable.AreSameStorage(identity.Image, imageOrDevice) : null;
        bool isLocked = DeviceLock.IsHeld(imageOrDevice, byWriter: false);
        return MountTable.FindByVolume(imageOrDevice) is { } listed
            ? (isLocked || Serves(listed) != false ? listed : null)
            : (isLocked ? MountTable.Read().LastOrDefault(mount => Serves(mount) == true) : null);
    }

    /// <summary>Null if the mount is dead, another user's, hidden, or not LimeFs.</summary>
    internal static MountIdentity? TryIdentify(MountEntry mount) => TryAsk(mount, daemon => daemon.Identify());

    /// <inheritdoc cref="TryIdentify"/>
    internal static T? TryAsk<T>(MountEntry mount, Func<MountClient, T> ask)
        where T : class?
    {
        try
        {
            using var daemon = mount.IsLimeFs && IsTopmost(mount) ? TryOpen(mount.MountPoint) : null;
            return daemon is null ? null : ask(daemon);
        }
        catch (Exception error) when (error is LimeFsException or IOException)
        {
            return null;
        }
    }

    internal List<string> GetFixedOptions()
    {
        List<string> options = [];
        ReadPage(Call(ControlCommand.GetFixedOptions), reply => reply.ReadString(), options);
        return options;
    }

    internal void Restart() => Call(ControlCommand.Restart);

    internal void SetSynchronous(bool isSynchronous) =>
        Call(ControlCommand.SetSynchronous, arguments => arguments.Write(isSynchronous));

    private List<BlockRange> GetRanges(ControlCommand command)
    {
        var ranges = new List<BlockRange>();
        while (true)
        {
            var reply = Call(command, arguments => arguments.Write(ranges.Count > 0 ? ranges[^1].End : 0));
            if (ReadPage(reply, ControlEncoding.ReadRange, ranges) < ControlServer.PageItems)
            {
                return ranges;
            }
        }
    }

    private static bool IsTopmost(MountEntry mount) =>
        MountTable.FindByMountPoint(mount.MountPoint)?.DeviceNumber == mount.DeviceNumber;

    private static int ReadPage<T>(BinaryReader reply, Func<BinaryReader, T> readItem, List<T> items)
    {
        var count = reply.ReadInt32();
        for (var i = 0; i < count; i++)
        {
            items.Add(readItem(reply));
        }

        return count;
    }

    internal BinaryReader Call(
        ControlCommand command, Action<BinaryWriter>? writeArguments = null, SafeFileHandle? file = null)
    {
        var message = new byte[ControlServer.MessageBytes];
        using (var arguments = new BinaryWriter(new MemoryStream(message)))
        {
            arguments.Write((byte)command);
            try
            {
                writeArguments?.Invoke(arguments);
            }
            catch (NotSupportedException error)
            {
                throw new LimeFsException("The request is too long for the daemon. Shorten its text.", error);
            }
        }

        _exchange(file ?? _file, message);
        var reply = new BinaryReader(new MemoryStream(message));
        return reply.ReadBoolean() ? reply : throw new LimeFsException(reply.ReadString());
    }
}
