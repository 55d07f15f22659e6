using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Fuse.Monitoring;

namespace LimeFs.Cli.Tests.Status;

/// <summary>What takes too long to show on a mount.</summary>
public sealed class MonitoringTests
{
    [Fact]
    public void A_rate_follows_a_change_and_falls_to_nothing()
    {
        var meter = new RateMeter(startTime: 0);
        for (long second = 0; second < 100; second++)
        {
            meter.Add(second < 50 ? 5000 : 1000, second * 1000);
        }

        Assert.Equal(1000, meter.PerSecond(100_000));
        Assert.InRange(meter.PerSecond(110_000), 1, 999);
        Assert.Equal(0, meter.PerSecond(130_000));
    }

    [Fact]
    public void Old_folders_are_forgotten_but_not_those_above_an_open_file()
    {
        const long Camera = 2, Today = 3, Others = 4;
        var activity = new WriteActivity(
            folder => folder switch { Today => Camera, > Others => Others, _ => InodeRecord.RootNumber },
            mostFolders: 8);
        var open = activity.Open(inode: 1000, Today);
        for (long folder = 10; folder < 100; folder++)
        {
            var segment = activity.Open(1000 + folder, folder);
            segment.NoteWritten(0, 10);
            activity.Close(segment);
        }

        open.NoteWritten(0, 10);
        activity.Close(open);

        var areExact = new[] { Camera, Others, 99, 10 }
            .Select(folder => activity.LastWriteUnder(folder, countsAnyFile: true).IsExact);
        Assert.Equal([true, true, true, false], areExact);
        Assert.Equal(910, activity.AcceptedBytes);
    }

    [Theory]
    [InlineData(19, 0)]
    [InlineData(20, 1)]
    public void A_request_that_waits_as_long_as_recorders_can_is_a_hang(int seconds, int findings)
    {
        var status = new MountStatus
        {
            FormatVersion = 2,
            CreatedNanoseconds = 0,
            CapacityBytes = 0,
            AvailableBytes = 0,
            Failure = null,
            NeedsCheck = false,
            BusyShare = 1,
            LongestWait = TimeSpan.FromSeconds(seconds),
            AcceptedBytes = 0,
            DeviceWrittenBytes = 0,
            StreamCount = 0,
            BytesPerSecond = 0,
            Streams = [],
            Health = HealthRecord.Empty,
        };

        var section = new LoadSection(MountStatus.Decode(status.Encode()), new Dictionary<long, FileWriter>());
        Assert.Equal(findings, section.Findings.Count(finding => finding.Verdict == Verdict.Failing));
    }
}
