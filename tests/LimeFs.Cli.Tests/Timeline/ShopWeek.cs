using LimeFs.Cli.Tests.Status;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Timeline;

/// <summary>A mount with a seeded week of four cameras, and the model of when each one recorded.</summary>
public sealed class ShopWeek : IDisposable
{
    public const string HostileName = "<img src=x onerror=alert(1)>\e[31m";

    private static readonly TimeSpan Segment = TimeSpan.FromMinutes(30);

    private readonly Random _random = new(23);
    private readonly Lazy<TestMount> _mount;

    public ShopWeek()
    {
        var (week, threeDays) = (End.AddDays(-7), End.AddDays(-3));
        Outage = (End.AddHours(-61).AddMinutes(10), End.AddHours(-58));
        Clips = new()
        {
            ["door"] = [.. Continuous(week, Outage.Start), .. Continuous(Outage.End, End)],
            ["till"] = [.. Continuous(threeDays, End.AddHours(-9))],
            ["yard"] = [.. Motion(week)],
            ["old shop"] =
                [.. Continuous(week.AddDays(1), threeDays), .. Continuous(threeDays.AddMinutes(150), End)],
        };
        _mount = new(Record);
    }

    /// <summary>Well before the clock of any machine that runs this.</summary>
    public static DateTimeOffset End { get; } = new(2025, 3, 14, 8, 0, 0, TimeSpan.Zero);

    public TestMount Mount => _mount.Value;

    public Dictionary<string, List<(DateTimeOffset Start, DateTimeOffset End)>> Clips { get; }

    public (DateTimeOffset Start, DateTimeOffset End) Outage { get; }

    public (DateTimeOffset Start, DateTimeOffset End) DamagedClip => Clips["door"][100];

    public void Dispose()
    {
        if (_mount.IsValueCreated)
        {
            Mount.Dispose();
        }
    }

    private static IEnumerable<(DateTimeOffset, DateTimeOffset)> Continuous(DateTimeOffset start, DateTimeOffset end)
    {
        for (; start < end; start += Segment)
        {
            yield return (start, start + Segment < end ? start + Segment : end);
        }
    }

    private static string PathOf(string camera, DateTimeOffset start) => camera == "till"
        ? $"{start:yyyy-MM-dd}/{start:HH}/{camera}/{start:mm.ss}.mp4"
        : $"{camera}/{start:yyyy}/{start:MM}/{start:dd}/{start:HHmmss}.ts";

    private IEnumerable<(DateTimeOffset, DateTimeOffset)> Motion(DateTimeOffset start)
    {
        while (start.AddMinutes(20) < End)
        {
            var end = start.AddSeconds(_random.Next(10, 1200));
            yield return (start, end);
            start = end.AddSeconds(_random.Next(3) == 0 ? _random.Next(1, 120) : _random.Next(120, 30_000));
        }
    }

    private TestMount Record()
    {
        Needs.Tool("rsync");
        var mount = new TestMount().Format();
        try
        {
            long damaged = RecordOnImage(mount.Image);
            StatusOf.Store(mount.Image, new HealthRecord
            {
                Files = HealthRecord.Empty.Files.Add(damaged, new(damaged, [.. "/x"u8], [new ByteRange(0, 1)])),
                Outages = OutageHistory.Empty.With(
                    new(OutageKind.Disconnect, Timestamps.From(Outage.End), Outage.End - Outage.Start)),
            });
            foreach (var (start, end) in Clips["old shop"])
            {
                string path = mount.Scratch[$"copy/{PathOf("old shop", start)}"];
                Directory.CreateDirectory(Path.GetDirectoryName(path)!);
                File.WriteAllBytes(path, new byte[_random.Next(6000, 9000)]);
                File.SetLastWriteTimeUtc(path, end.UtcDateTime);
            }

            mount.Mount().Shell("rsync -a \"$SCRATCH/copy/\" .; mkdir \"$1\"", HostileName);
            return mount;
        }
        catch
        {
            mount.Dispose();
            throw;
        }
    }

    // No program can set a birth time, so these go through the engine, under a clock of ours.
    private long RecordOnImage(string image)
    {
        var clock = new SetClock();
        using var device = FileBlockDevice.Open(image, DeviceAccess.Write);
        using var volume = new TestVolume(device, TestVolume.Deterministic with { Clock = clock });
        HashSet<string> folders = [];
        void Write(string path, DateTimeOffset start, DateTimeOffset end, int sizeBytes)
        {
            clock.Now = start;
            var above = path.Index().Where(letter => letter.Item == '/').Select(slash => path[..slash.Index]);
            above.Where(folders.Add).ToList().ForEach(folder => volume.Make(folder, FileType.Directory));
            long inode = volume.Make(path);
            clock.Now = end;
            volume.Volume.Files.Write(inode, 0, new byte[sizeBytes]);
        }

        foreach (var (camera, clips) in Clips.Where(camera => camera.Key != "old shop"))
        {
            clips.ForEach(clip => Write(PathOf(camera, clip.Start), clip.Start, clip.End, _random.Next(3000, 9000)));
        }

        // What recorders write while their camera is dead.
        Write("door/events.json", Outage.Start, Outage.End, 9000);
        Write(PathOf("till", End.AddHours(-8)), End.AddHours(-8), End, 48);
        long damaged = volume.Find(PathOf("door", DamagedClip.Start));
        volume.Volume.Close();
        return damaged;
    }

    private sealed class SetClock : TimeProvider
    {
        public DateTimeOffset Now { get; set; } = End;

        public override DateTimeOffset GetUtcNow() => Now;
    }
}
