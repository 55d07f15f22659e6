using LimeFs.Core.Disk;
using LimeFs.Testing.Devices;

namespace LimeFs.Core.Tests;

public sealed class SeekMeterTests : IDisposable
{
    private readonly HookedDevice _device = new(new MemoryDevice(1L << 40));
    private readonly SteppedClock _clock = new();
    private double _readMilliseconds;
    private int _reads;

    public SeekMeterTests() => _device.BeforeRead = () =>
    {
        _clock.Now += TimeSpan.FromMilliseconds(_readMilliseconds);
        _reads++;
    };

    public void Dispose() => _device.Dispose();

    [Theory]
    [InlineData(0.1, false, 1)]
    [InlineData(1.5, false, 2)]
    [InlineData(12, true, 5)]
    public void It_tells_flash_and_cards_from_disks_in_a_few_reads(double milliseconds, bool seeks, int reads)
    {
        var meter = Measured(milliseconds);
        meter.MeasureIfDue();
        Assert.Equal((seeks, reads), (meter.Seeks, _reads));
    }

    [Theory]
    [InlineData(0.1, 12, 20)]
    [InlineData(12, 0.1, 0.2)]
    public void Flushes_that_belie_the_answer_have_it_measured_again(
        double before, double after, double flushMilliseconds)
    {
        var meter = Measured(before);
        (_readMilliseconds, _clock.Now) = (after, _clock.Now + TimeSpan.FromSeconds(2));
        Enumerable.Range(0, 4).ToList().ForEach(_ => meter.NoteFlush(TimeSpan.FromMilliseconds(flushMilliseconds)));
        meter.MeasureIfDue();
        Assert.Equal(after > before, meter.Seeks);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void An_option_overrules_it(bool seeks) =>
        Assert.Equal((seeks, 0), (Measured(seeks ? 0.1 : 12, seeks).Seeks, _reads));

    private SeekMeter Measured(double readMilliseconds, bool? option = null)
    {
        _readMilliseconds = readMilliseconds;
        var meter = new SeekMeter(_device, new VolumeOptions { Clock = _clock, Seeks = option });

        // A mount flushes before it writes.
        meter.NoteFlush(TimeSpan.Zero);
        meter.MeasureIfDue();
        return meter;
    }

    private sealed class SteppedClock : TimeProvider
    {
        public TimeSpan Now { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Now.Ticks;
    }
}
