namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What the model knows of a hold. Its times are the simulation's.</summary>
internal sealed record ModelHold(uint Id, string Folder, TimeSpan From, TimeSpan To)
{
    // The volume counts whole milliseconds.
    private static readonly TimeSpan Grain = TimeSpan.FromMilliseconds(2);

    /// <summary>It surely stands before this. Raised once it is set, and lowered before it is released.</summary>
    public TimeSpan StandsUntil { get; init; } = TimeSpan.MinValue;

    /// <summary>It surely does not from here on.</summary>
    public TimeSpan EndedBy { get; init; } = TimeSpan.MaxValue;

    /// <summary>The clips that had gone before it stood. A rule may tell of that later.</summary>
    public HashSet<Clip> TooLate { get; init; } = [];

    public bool SurelyKeeps(Clip clip, TimeSpan now) =>
        now + Grain < StandsUntil && IsOver(clip) && !TooLate.Contains(clip)
        && clip.Made.By + Grain <= To && clip.RecordedUntil >= From + Grain;

    public bool MayKeep(Clip clip, TimeSpan now) =>
        now - Grain < EndedBy && IsOver(clip) && clip.Made.From - Grain <= To;

    private bool IsOver(Clip clip) => clip.Path.StartsWith($"{Folder}/", StringComparison.Ordinal);
}
