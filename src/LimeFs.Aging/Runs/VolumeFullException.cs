using LimeFs.Format;

namespace LimeFs.Aging.Runs;

/// <summary>Ends a run early. What was measured so far is still reported.</summary>
internal sealed class VolumeFullException()
    : LimeFsException("The volume is full. Give a larger volume or a smaller workload.");
