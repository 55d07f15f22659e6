using System.Text;
using LimeFs.Analyzer.Tests.Input;
using LimeFs.Analyzer.Tracing;
using LimeFs.Format;
using LimeFs.Format.Tracing;
using LimeFs.Layout.Disk;
using LimeFs.Testing.Devices;

namespace LimeFs.Analyzer.Tests.Tracing;

public sealed class TraceTests
{
    [Fact]
    public void Only_completions_count_and_seeks_are_given_with_and_without_the_threshold()
    {
        var trace = Summarize("""
            Input file sda.blktrace.0 added
              8,0    0        1     0.000000000   697  A   W 2048 + 8 <- (8,1) 0
              8,0    0        2     0.000001000   697  D   W 2048 + 8 [kworker/u4:1]
              8,0    0        3     0.100000000     0  C   W 2048 + 8 [0]
              8,0    1        1     0.200000000     0  C FWFS 2056 + 8 (   91000) [0]
              8,0    0        0     0.200000100     0  m   N bfq697 dispatched
              8,0    0        4     0.300000000     0  C  RA 3416 + 16 [0]
              8,0    0        5     0.400000000     0  C  FN 0 [0]
              8,0    0        6     0.410000000     0  C  WS 2056 [0]
              8,0    0        7     0.420000000     0  C  DS 900000 + 4096 [0]
              8,0    0        8     0.430000000     0  C   R (12 00 00 00 24 00 ..) [0]
              8,0    0        9     0.500000000     0  C  RM 4792 + 8 [0]
              8,0    0       10     0.600000000     0  C   R 77 + 8 [65531]
              8,0    0       11     2.000000000     0  C   R 0 + 8 [0]
            CPU0 (sda):
             Reads Queued:           0,        0KiB	 Writes Queued:           1,        4KiB
             Read depth:             1        	 Write depth:             1
             IO unplugs:             0        	 Timer unplugs:           0

            Throughput (R/W): 8KiB/s / 4KiB/s
            Events (sda): 13 entries
            Skips: 0 forward (0 -   0.0%)
            Trace started at Tue Mar  4 21:07:15 2025

            """);

        Assert.Equal((3, 2, 4, 1), (trace.Reads, trace.Writes, trace.OtherRequests, trace.FailedRequests));
        Assert.Equal((16384, 8192, 12288), (trace.ReadBytes, trace.WrittenBytes, trace.BytesPerSecond));
        Assert.Equal((3, 2), (trace.Modelled.Jumps, trace.Modelled.Seeks));
    }

    [Theory]
    [InlineData("", "has no trace events")]
    [InlineData("8,0 0 1 0.1 5 Q W 0 + 8 [dd]", "has no completed (C) requests")]
    [InlineData("8,0 0 1 0.1 0 C W 0 + 8 [0]\nhello", "line 2: 'hello' is not an event")]
    [InlineData("8,0 0 1 0.1 0 C W 0 + x [0]", "line 1: a completion should end like")]
    [InlineData("8,0 0 1 0.1 0 C W 2048 + 1", "line 1: a completion should end like")]
    [InlineData("8,0 0 1 0.1 0 C W -8 + 8 [0]", "line 1: a completion should end like")]
    [InlineData("8,0 0 1 0,1 0 C W 0 + 8 [0]", "line 1: '8,0 0 1 0,1")]
    [InlineData("8,0 0 1 0.1 0 C W 99999999999999999999 + 8 [0]", "line 1: 99999999999999999999 sectors")]
    [InlineData("8,0 0 1 0.1 0 C W 0 + 8 [0]\n8,16 0 1 0.1 0 C W 0 + 8 [0]", "line 2: device 8,16 follows 8,0")]
    public void A_bad_trace_gets_its_line_and_cause(string text, string message)
    {
        var refusal = Assert.Throws<LimeFsException>(() => Summarize(text));
        Assert.Contains(message, refusal.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void What_the_tracing_device_writes_reads_back_with_the_rests_at_both_ends()
    {
        var (text, clock) = (new MemoryStream(), new SteppedClock());
        using (var device = new TracingDevice(new MemoryDevice(1 << 20), text, clock: clock))
        {
            clock.Seconds = 30;
            device.Write(8192, new byte[4096], new byte[8192]);
            device.Flush();
            device.Read(100, new byte[1000]);
            Assert.Throws<IOException>(() => device.Read(1 << 20, new byte[512]));
            clock.Seconds = 90;
        }

        var lines = Encoding.UTF8.GetString(text.ToArray());
        var trace = Summarize(lines, DiskProfiles.Microdrive);

        string expected = $"  0,0    0        2    30.000000000 {Environment.ProcessId,5}  C   W 16 + 24 [0]\n";
        Assert.Contains(expected, lines, StringComparison.Ordinal);
        Assert.Equal(
            (12288, 1536, 1, 1), (trace.WrittenBytes, trace.ReadBytes, trace.OtherRequests, trace.FailedRequests));
        Assert.Equal((90, 2), (trace.Seconds, trace.Modelled.SpinDowns));
    }

    [Fact]
    public void An_idle_devices_trace_is_valid_and_empty()
    {
        var text = new MemoryStream();
        new TracingDevice(new MemoryDevice(4096), text).Dispose();

        Assert.Equal(0, Summarize(Encoding.UTF8.GetString(text.ToArray())).Requests);
    }

    [Fact]
    public void A_full_trace_file_is_reported_once_and_fails_no_request()
    {
        var (inner, failures) = (new MemoryDevice(4096), 0);
        var full = new FileStream("/dev/full", FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        using (var device = new TracingDevice(inner, full, _ => failures++))
        {
            device.Write(0, new byte[4096]);
            device.Flush();
        }

        Assert.Equal((1, 2), (failures, inner.Requests));
    }

    private static TraceSummary Summarize(string text, DiskProfile? disk = null) =>
        TraceSummary.Of(BlkparseReader.Read(Lines.Of(text), "f"), disk ?? DiskProfiles.Default);

    private sealed class SteppedClock : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
