using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// Finds out whether a device pays for seeks, by timing a few reads: the kernel's "rotational" is wrong on USB and
/// virtual disks. It measures before the first write, and again, ever more rarely, when flushes belie the answer.
/// Only the holder of an I/O slot calls it, so it never wakes a disk.
/// </summary>
internal sealed class SeekMeter(IBlockDevice device, VolumeOptions options, SpoolingDevice? spooling = null)
{
    private const int Reads = 5;

    // Sign enough that the answer is wrong: no platter is flushed in a millisecond each time, and few cards take eight.
    private const int DoubtfulFlushes = 4;
    private static readonly TimeSpan QuickFlush = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan SlowFlush = TimeSpan.FromMilliseconds(8);

    // Half a rotation of the fastest platter and a short seek take 3 ms. A card answers in under 2.
    private static readonly TimeSpan SeekTime = TimeSpan.FromMilliseconds(3);
    private static readonly TimeSpan NoSeekTime = TimeSpan.FromMilliseconds(0.5);
    private static readonly TimeSpan LongestPause = TimeSpan.FromHours(1);

    private readonly bool _measures = options is { Seeks: null, BackgroundWork: true };

    // An image's unwritten parts are read without its disk, so places that this mount wrote are tried too.
    private readonly long[] _written = new long[Reads];
    private readonly Random _random = new(0);
    private long _writes;
    private int _doubts;
    private long _measuredAt;

    // Zero until it has measured.
    private TimeSpan _pause;

    public bool DiskSeeks { get; private set; } = options.Seeks ?? false;

    /// <summary>Whether writes pay for seeks now.</summary>
    public bool Seeks => DiskSeeks && spooling?.IsSpooling != true;

    /// <summary>The same, but true until it is known.</summary>
    public bool MaySeek => spooling?.IsSpooling != true && (DiskSeeks || (_measures && _pause == TimeSpan.Zero));

    public void NoteWrite(long offset)
    {
        if ((_writes++ < Reads ? _writes - 1 : _random.NextInt64(_writes)) is var slot and < Reads)
        {
            _written[slot] = offset;
        }
    }

    public void NoteFlush(TimeSpan time) =>
        _doubts = (DiskSeeks ? time < QuickFlush : time > SlowFlush) ? _doubts + 1 : 0;

    public void MeasureIfDue()
    {
        bool IsInDoubt() => _doubts >= DoubtfulFlushes && options.Clock.GetElapsedTime(_measuredAt) >= _pause;

        // With a spool, the holder of the slot must not wait for the disk.
        if (!_measures || spooling?.HasSpool == true || (_pause > TimeSpan.Zero && !IsInDoubt()))
        {
            return;
        }

        // Back and forth across the device.
        long blocks = device.SizeBytes / Blocks.Size;
        long PlaceOf(int index) => Blocks.ToBytes(_random.NextInt64(blocks / 4) + (index % 2 == 0 ? blocks / 2 : 0));
        var spread = Enumerable.Range(0, Reads).Select(PlaceOf);
        DiskSeeks = AreSlow(spread) || (_writes >= Reads && AreSlow(_written));
        (_doubts, _measuredAt) = (0, options.Clock.GetTimestamp());
        _pause = TimeSpan.FromTicks(Math.Clamp(2 * _pause.Ticks, TimeSpan.TicksPerSecond, LongestPause.Ticks));
    }

    private bool AreSlow(IEnumerable<long> offsets)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        var (slow, quick) = (0, 0);
        foreach (long offset in offsets)
        {
            long start = options.Clock.GetTimestamp();
            try
            {
                device.Read(offset, block.GetSpan());
            }
            catch (IOException)
            {
                // Nobody asked for this block.
                continue;
            }

            var time = options.Clock.GetElapsedTime(start);
            (slow, quick) = time >= SeekTime ? (slow + 1, quick) : (slow, quick + 1);
            if (time < NoSeekTime || quick > 1)
            {
                return false;
            }
        }

        return slow > quick;
    }
}
