using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>A volume and its use. Each seed leaves out some users, so that the others meet more often.</summary>
internal sealed record Scenario
{
    private const int KiB = 1 << 10;
    private const int MiB = 1 << 20;

    /// <summary>That of every rule that has one.</summary>
    public static readonly TimeSpan MinAge = TimeSpan.FromSeconds(1);

    public required int Seed { get; init; }

    public required Setup Setup { get; init; }

    public required VolumeOptions Options { get; init; }

    /// <summary>The rest of the volume is ballast.</summary>
    public required int FreeBytes { get; init; }

    public required int Cameras { get; init; }

    public required int ClipsPerMount { get; init; }

    public required int MostClipBytes { get; init; }

    /// <summary>A camera rests for up to this long between two writes.</summary>
    public required TimeSpan Pause { get; init; }

    /// <summary>The same for the other users.</summary>
    public required TimeSpan ErrandPause { get; init; }

    /// <summary>A mount that is to crash lasts for up to so many flushes.</summary>
    public required int MostFlushes { get; init; }

    public required int Mounts { get; init; }

    /// <summary>It goes on mounting until so much virtual time has passed.</summary>
    public TimeSpan Length { get; init; }

    /// <summary>For the folder of all cameras.</summary>
    public RetentionRule? Rule { get; init; }

    /// <summary>Whether the first mount finds its room taken by clips.</summary>
    public bool StartsFull { get; init; }

    public int Players { get; init; }

    public int Reservers { get; init; }

    public bool HasDatabase { get; init; }

    public bool HasOwner { get; init; }

    public bool HasHolder { get; init; }

    /// <summary>Whether syncs and held-back writes are parked, as the daemon does it.</summary>
    public bool Parks { get; init; }

    /// <inheritdoc cref="SimulatedDisk.RequestsPerDrop"/>
    public int RequestsPerDrop { get; init; }

    /// <summary>0 for no spool.</summary>
    public int SpoolBytes { get; init; }

    /// <summary>A flush that the disk leaves out, which the simulator should then find.</summary>
    public FlushKind? IgnoredFlush { get; init; }

    public bool IsFormat2 => Setup.Version() >= 2;

    public bool Seeks => Setup.Options().Seeks == true;

    public static Scenario Of(int seed)
    {
        var random = new Random(seed);
        var setup = random.OneOf([.. Enum.GetValues<Setup>(), Setup.ExtentOnDisk, Setup.ExtentOnDisk]);
        var pause = TimeSpan.FromMilliseconds(random.OneOf(0, 5, 200, 3000));
        var scenario = new Scenario
        {
            Seed = seed,
            Setup = setup,
            Options = OptionsOf(setup, random),
            FreeBytes = random.OneOf(600 * KiB, MiB, MiB, 3 * MiB),
            Cameras = random.OneOf(1, 2, 2, 3, 6),
            ClipsPerMount = random.Next(1, 7),
            MostClipBytes = random.OneOf(20 * KiB, 150 * KiB, 150 * KiB, 400 * KiB, 1500 * KiB),
            Pause = pause,
            ErrandPause = (pause * 3) + TimeSpan.FromMilliseconds(random.OneOf(2, 50)),
            MostFlushes = random.OneOf(10, 60),
            Mounts = random.Next(1, 4),
            Rule = setup.Version() >= 2 && random.Next(4) > 0 ? RuleOf(random) : null,
            StartsFull = random.Next(2) == 0,
            Players = random.OneOf(0, 1, 2),
            Reservers = random.OneOf(0, 0, 2),
            HasDatabase = random.Next(2) == 0,
            HasOwner = random.Next(3) > 0,
            Parks = random.Next(3) > 0,
            RequestsPerDrop = random.OneOf(0, 0, 0, 0, 20, 100),
            SpoolBytes = setup.Version() >= 2 ? random.OneOf(0, 0, 0, 512 * KiB, 2 * MiB, 8 * MiB) : 0,
        };
        return scenario with
        {
            Options = scenario.Options with { SyncsFilesAlone = random.Next(4) == 0 },
            HasHolder = scenario.Rule is not null && random.Next(2) == 0,
        };
    }

    /// <summary>A camera that makes a clip about every ten minutes, and an errand about every six hours.</summary>
    public static Scenario OfRecorder(Setup setup, TimeSpan length, int spoolBytes) => new()
    {
        Seed = 1,
        Setup = setup,
        Options = new VolumeOptions(),
        FreeBytes = 8 * MiB,
        Cameras = 1,
        ClipsPerMount = 2000,
        MostClipBytes = 64 * KiB,
        Pause = TimeSpan.FromMinutes(5),
        ErrandPause = TimeSpan.FromHours(12),
        MostFlushes = 20_000,
        Mounts = 1,
        Length = length,
        Rule = new RetentionRule { KeepFree = new SizeOrShare(MiB, null), MaxAge = TimeSpan.FromDays(30) },
        Players = 1,
        HasDatabase = true,
        HasOwner = true,
        HasHolder = true,
        Parks = true,
        RequestsPerDrop = 5000,
        SpoolBytes = spoolBytes,
    };

    public static RetentionRule RuleOf(Random random) => new()
    {
        KeepFree = random.OneOf<SizeOrShare?>(null, new(MiB, null), new(0, Share: 0.002), new(0, Share: 0.02)),
        MaxBytes = random.Next(3) == 0 ? MiB : null,
        MaxAge = random.OneOf<TimeSpan?>(null, TimeSpan.FromSeconds(3), TimeSpan.FromDays(30)),
        MinAge = random.OneOf<TimeSpan?>(null, null, MinAge),
        Order = random.OneOf(RuleOrder.Recorded, RuleOrder.Made),
    };

    private static VolumeOptions OptionsOf(Setup setup, Random random) => new()
    {
        Seeks = random.Next(3) == 0 ? null : setup.Options().Seeks,
        CommitInterval = TimeSpan.FromSeconds(random.OneOf(0.05, 1, 5, 5, 600)),
        BurstBytes = random.OneOf(0, 0, 0, 512 * KiB),
        BufferBytes = random.OneOf(128 * KiB, 512 * KiB, 32 * MiB),
        CacheBytes = random.OneOf(64 * KiB, 8 * MiB),
        MemoryLimitBytes = 128 * MiB,
    };
}

internal static class Chance
{
    public static T OneOf<T>(this Random random, params ReadOnlySpan<T> all) => all[random.Next(all.Length)];
}
