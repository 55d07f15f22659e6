namespace LimeFs.Aging.Workloads.Mixed;

/// <summary>One of the four fragmentation samples of the thesis on energy-aware reorganisation (7.1).</summary>
public sealed record MixedSample(string Name, IReadOnlyList<MixedPhase> Phases)
{
    private const long KiB = 1024;
    private const long MiB = 1024 * KiB;

    private static readonly SizeRange SmallFiles = new(KiB, 10 * KiB);
    private static readonly SizeRange MediumFiles = new(50 * KiB, 500 * KiB);
    private static readonly SizeRange LargeFiles = new(MiB, 10 * MiB);
    private static readonly SizeRange SmallUpdates = new(KiB, 5 * KiB);
    private static readonly SizeRange MediumUpdates = new(10 * KiB, 50 * KiB);

    public static IReadOnlyList<MixedSample> All { get; } =
    [
        new("standard",
        [
            new(MixedAction.Create, 5 * MiB, SmallFiles),
            new(MixedAction.Create, 20 * MiB, MediumFiles),
            new(MixedAction.Create, 75 * MiB, LargeFiles),
            new(MixedAction.Update, MiB, MediumUpdates),
            new(MixedAction.Update, 256 * KiB, SmallUpdates),
        ]),
        new("coarse",
        [
            new(MixedAction.Create, 20 * MiB, MediumFiles),
            new(MixedAction.Create, 75 * MiB, LargeFiles),
            new(MixedAction.Update, MiB, MediumUpdates),
        ]),
        new("small",
        [
            new(MixedAction.Create, 10 * MiB, SmallFiles),
            new(MixedAction.Delete, 2 * MiB),
            new(MixedAction.Update, 5 * MiB, SmallUpdates),
        ]),
        new("medium",
        [
            new(MixedAction.Create, 10 * MiB, MediumFiles),
            new(MixedAction.Delete, 2 * MiB),
            new(MixedAction.Update, 5 * MiB, MediumUpdates),
        ]),
    ];
}
