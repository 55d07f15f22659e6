using LimeFs.Core.Replacement;
using LimeFs.Core.Retention;
using LimeFs.Core.Tests.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Golden.GoldenImageMaker;

namespace LimeFs.Core.Tests.Golden;

/// <summary>Makes the images with the features that format 2 has gained: run it with <c>-explicit only</c>.</summary>
public class GoldenFeatureMaker
{
    private const int SpoolBytes = 2 << 20;

    internal static readonly Outage[] Outages =
    [
        new(OutageKind.Crash, 1_700_000_000_000_000_001, TimeSpan.FromSeconds(2), LostFiles: 3, LostBytes: 4),
        new(OutageKind.SpoolLost, 1_700_000_000_000_000_005, Length: null, LostFiles: null, LostBytes: null),
    ];

    /// <summary>It keeps door/1.ts, which is dated within its margin.</summary>
    internal static readonly Hold Hold = new(0x4f09c2, 1_700_000_000_000, 1_700_000_060_000)
    {
        CopyMargin = 30_000,
        UploadMargin = 7,
        SurveyedAt = 1_900_000_000_000,
        Length = TimeSpan.FromDays(36_000),
        Note = "fenêtre",
    };

    [Theory(Explicit = true)]
    [ClassData(typeof(BothModes))]
    public void Make_an_image_with_every_lasting_feature(VolumeMode mode)
    {
        var memory = TestVolume.Format(mode, 16 << 20);
        using var test = new RuledVolume(memory);
        Furnish(test);
        AddSpool(test.Volume);
        var manifest = Manifest.Of(test.Disk);
        test.Volume.Close();
        var history = Outages.Aggregate(OutageHistory.Empty, (all, outage) => all.With(outage));
        HealthStore.Write(memory, test.Volume.Superblock, HealthRecord.Empty with { Outages = history });

        TestVolume.AssertClean(memory);
        new GoldenImage($"2/{mode}-featured".ToLowerInvariant()).Save(memory, manifest);
    }

    [Fact(Explicit = true)]
    public void Make_an_image_upgraded_from_release_0_2()
    {
        var memory = new GoldenImage("2/extent-journal").Load();
        using var test = new RuledVolume(memory);
        test.Volume.Upgrade(_ => { }, CancellationToken.None);
        test.Restart(() => { });
        test.Volume.Files.Write(test.Disk.Find("journalled/long"), 200_000, Content("appended", 140_000));
        Furnish(test);
        var manifest = Manifest.Of(test.Disk);
        test.Volume.Close();

        TestVolume.AssertClean(memory);
        new GoldenImage("2/extent-refreshed").Save(memory, manifest);
    }

    [Fact(Explicit = true)]
    public void Make_a_disk_and_its_spool_after_a_crash()
    {
        var memory = TestVolume.Format(VolumeMode.Extent, 16 << 20);
        using var test = new RuledVolume(memory);
        long film = test.Disk.MakeFile("film", Content("on the disk", 100_000));
        var spool = AddSpool(test.Volume);
        for (int round = 0; round < 3; round++)
        {
            test.Volume.Files.Write(film, test.Disk.Stat("film").Size, Content($"round {round}", 30_000));
            test.Disk.MakeFile($"clip {round}", Content($"clip {round}", 5000));
            test.Volume.Files.Sync(film);
        }

        new GoldenImage("2/spooled/disk").Save(memory.Copy(), Manifest.Of(test.Disk));
        new GoldenImage("2/spooled/spool").Save(spool.Copy());
    }

    [Fact(Explicit = true)]
    public void Make_both_disks_in_the_moment_of_a_move()
    {
        var (old, next) = (TestVolume.Format(VolumeMode.Extent, 16 << 20), new MemoryDevice(16 << 20));
        var hooked = new HookedDevice(old);
        using var paths = new TestVolume(hooked);
        paths.MakeFile("film", Content("film", 100_000));
        var manifest = Manifest.Of(paths);
        hooked.BeforeFlush = () =>
        {
            if (SuperblockSet.Read(old).Newest.IsRetired)
            {
                hooked.BeforeFlush = null;
                new GoldenImage("2/moved/old").Save(old.Copy());
                new GoldenImage("2/moved/new").Save(next.Copy(), manifest);
            }
        };

        paths.Volume.MoveTo(new DiskMove(next, "/dev/sdb1", () => { }), _ => { }, CancellationToken.None);

        Assert.Null(hooked.BeforeFlush);
    }

    private static MemoryDevice AddSpool(Volume volume)
    {
        var spool = new MemoryDevice(SpoolBytes);
        SpoolHeader.Format(spool, SpoolBytes, volume.Superblock.Seed);
        volume.Spools.Add(spool, "/var/lib/video.spool");
        return spool;
    }

    private static void Furnish(RuledVolume test)
    {
        test.MakeFolders("door");
        foreach (var (name, seconds) in new[] { ("1.ts", 80), ("2.ts", 140), ("2.json", 140), ("2.jpg", 140) })
        {
            test.Disk.MakeFile($"door/{name}", Content(name, 70_000));
            test.SetTime($"door/{name}", DateTimeOffset.FromUnixTimeMilliseconds(Hold.From).AddSeconds(seconds));
        }

        test.Volume.Rules.HoldEditor.Set(test.Disk.Find("door"), Hold, Credentials.Root);
        test.Set("door", new RetentionRule
        {
            MaxBytes = 8 << 20,
            MaxAge = TimeSpan.FromDays(30),
            Patterns = [[.. "*.ts"u8]],
            Namesakes = [[.. "json"u8]],
        });
    }
}
