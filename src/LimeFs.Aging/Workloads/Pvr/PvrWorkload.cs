using LimeFs.Aging.Operations;

namespace LimeFs.Aging.Workloads.Pvr;

/// <summary>Recordings on a volume that is kept nearly full: the pvrsim of de Nijs et al. (4.2).</summary>
public sealed record PvrWorkload : IWorkload
{
    public string Name => "pvr";

    public string StepUnit => "files";

    /// <summary>The number of recordings.</summary>
    public long Steps { get; init; } = 10_000;

    public Recorder Recorder { get; init; } = Recorder.All[0];

    /// <summary>The space that the recordings and the free share divide between them.</summary>
    public required long CapacityBytes { get; init; }

    public double FreeShare { get; init; } = 0.05;

    /// <summary>How many finished recordings are being played at any time.</summary>
    public int Readers { get; init; }

    /// <summary>The writes that a writer makes in a row, before the next one writes.</summary>
    public int TurnWrites { get; init; } = 1;

    /// <summary>Whether each recording is read back before it is deleted, or at the end.</summary>
    public bool Verifies { get; init; }

    public int Seed { get; init; } = 1;

    /// <summary>The most that the recordings may take together.</summary>
    public long BudgetBytes => (long)(CapacityBytes * (1 - FreeShare));

    public IEnumerable<Operation> Operations() => new PvrSession(this).Play();
}
