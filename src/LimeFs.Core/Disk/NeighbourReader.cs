using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// Gives an update the blocks that it replaces from <see cref="RecentBlocks"/>. Where updates keep missing in one
/// place, as among small files, it loads their neighbours too, which spares the next ones their seek. Thread-safe.
/// </summary>
internal sealed class NeighbourReader(Drive drive)
{
    // Reading 1 MiB takes a disk less time than a seek does.
    private const int WindowBlocks = 256;

    // A bad sector takes a disk seconds each time, and nobody has asked for this one.
    private volatile bool _hasFailed;

    /// <summary>The caller must verify what it gets. False if it has to read the device itself.</summary>
    public bool TryRead(long offset, Span<byte> destination) => drive.Recent.TryReadUnverified(offset, destination)
        || (TryLoadAround(offset / Blocks.Size) && drive.Recent.TryReadUnverified(offset, destination));

    private bool TryLoadAround(long address)
    {
        long start = address - (address % WindowBlocks);
        var window = BlockRange.Between(start, Math.Min(start + WindowBlocks, drive.SizeBytes / Blocks.Size));

        // A spool may have what is wanted, and then its neighbours must not wake the disk.
        if (_hasFailed || !drive.Meter.MaySeek || drive.Spooling.HasSpool || !window.Contains(address)
            || !drive.Recent.TryBeginLoad(window))
        {
            return false;
        }

        using var buffer = new AlignedBuffer((int)Blocks.ToBytes(window.Length));
        bool isRead = false;
        try
        {
            isRead = drive.TryRead(window.Start, buffer.GetSpan());
            _hasFailed = !isRead;
            return isRead;
        }
        finally
        {
            drive.Recent.EndLoad(isRead ? buffer.GetSpan() : []);
        }
    }
}
