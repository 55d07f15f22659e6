namespace LimeFs.Check;

/// <summary>How far a repair goes. By default it checks everything and mends everything.</summary>
public sealed record RepairOptions
{
    /// <summary>Leave the trees alone unless every problem <see cref="ProblemCode.IsSafe"/>: fixes interact.</summary>
    public bool SafeOnly { get; init; }

    /// <summary>Skip the full check if <see cref="VolumeChecker.LooksClean"/>.</summary>
    public bool TrustCleanVolume { get; init; }

    public Watcher Watcher { get; init; } = Watcher.None;
}
