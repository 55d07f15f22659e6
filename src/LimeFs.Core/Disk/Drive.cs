using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// The lowest layer: a device that someone else owns, with its requests counted. Its invariants:
/// <list type="bullet">
/// <item>Only the holder of an I/O slot writes or flushes.</item>
/// <item>After a failed write or flush, nothing that the device may have dropped is read back.</item>
/// </list>
/// </summary>
internal sealed class Drive(
    SpoolingDevice device, StallWatch disk, VolumeHealth health, MemoryBudget memory, IVolumeListener listener,
    VolumeOptions options) : IBlockDevice
{
    private readonly UnflushedWrites _unflushed = new();
    private long _reads;
    private long _readBytes;
    private long _writes;
    private long _writtenBytes;
    private long _flushes;

    public VolumeHealth Health => health;

    public IVolumeListener Listener => listener;

    public IoScheduler IoScheduler { get; } = new(options.Platform);

    public SeekMeter Meter { get; } = new(disk, options, device);

    public SpoolingDevice Spooling => device;

    public RecentBlocks Recent { get; } = new(memory);

    public long SizeBytes => device.SizeBytes;

    /// <inheritdoc cref="StallWatch.IsBehind"/>
    public bool IsBehind => disk.IsBehind;

    /// <inheritdoc cref="StallWatch.WakeUps"/>
    public long WakeUps => disk.WakeUps;

    public long Writes => _writes;

    /// <summary>Gets every write, while the volume is being moved to another disk. It changes in an I/O slot.</summary>
    public UncopiedBlocks? Uncopied { get; set; }

    /// <summary>Takes those writes itself instead, for the length of one of the move's last I/O slots.</summary>
    public MoveTarget? Mirror { get; set; }

    /// <summary>Meaningful to the holder of an I/O slot.</summary>
    public long UnflushedBytes => _unflushed.Bytes;

    /// <summary>In how many places those bytes lie.</summary>
    public int UnflushedPlaces => _unflushed.Places;

    /// <summary>For those who read around errors, and then tell of them.</summary>
    public string? LastReadError { get; private set; }

    public MountCounters Counters => new()
    {
        DeviceReads = _reads,
        DeviceReadBytes = _readBytes,
        DeviceWrites = _writes,
        DeviceWrittenBytes = _writtenBytes,
        DeviceFlushes = _flushes,
    };

    public void Read(long offset, Span<byte> destination)
    {
        Interlocked.Increment(ref _reads);
        Interlocked.Add(ref _readBytes, destination.Length);
        try
        {
            device.Read(offset, destination);
            _unflushed.RequireNotLost(offset, destination.Length);
        }
        catch (IOException error)
        {
            LastReadError = error.Message;
            throw;
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        Invariant.Assert(IoScheduler.IsHeld);
        long bytes = parts.TotalBytes();
        Invariant.Assert(offset >= 0 && offset % Blocks.Size == 0 && bytes % Blocks.Size == 0);
        Meter.NoteWrite(offset);
        _writes++;
        _writtenBytes += bytes;
        _unflushed.Add(offset, bytes);
        var blocks = new BlockRange(offset / Blocks.Size, bytes / Blocks.Size);
        Recent.Invalidate(blocks);
        try
        {
            device.Write(offset, parts);
        }
        catch (IOException)
        {
            _unflushed.MarkLost();
            throw;
        }

        // A superblock lies outside the area, and would make the new disk the volume.
        if (Mirror is not null && Uncopied?.Area.Intersect(blocks) == blocks)
        {
            Mirror.StartWrite(offset, [.. parts]);
            Mirror.Wait();
        }
        else
        {
            Uncopied?.Add(blocks);
        }

        listener.NoteWritten(offset, bytes);
    }

    public void Flush()
    {
        Invariant.Assert(IoScheduler.IsHeld);
        _flushes++;
        Mirror?.StartFlush();
        long start = options.Clock.GetTimestamp();
        try
        {
            device.Flush();
        }
        catch (IOException)
        {
            _unflushed.MarkLost();
            throw;
        }

        _unflushed.Clear();
        if (!device.IsSpooling)
        {
            Meter.NoteFlush(options.Clock.GetElapsedTime(start));
            listener.NoteFlushed();
        }
    }

    public void Dispose()
    {
    }
}
