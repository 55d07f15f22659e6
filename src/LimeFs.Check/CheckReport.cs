namespace LimeFs.Check;

/// <summary>What a check found.</summary>
/// <param name="Problems">Empty for a clean volume.</param>
/// <param name="Notes">What a power cut may leave and the next mount sees to. None of it is damage.</param>
/// <param name="Inodes">How many files and directories there are.</param>
/// <param name="UsedBytes">What their data and the trees take.</param>
/// <param name="SizeBytes">The volume's size.</param>
public sealed record CheckReport(
    IReadOnlyList<Problem> Problems, IReadOnlyList<string> Notes, long Inodes, long UsedBytes, long SizeBytes)
{
    public bool IsClean => Problems.Count == 0;

    public override string ToString() => IsClean ? "clean" : string.Join('\n', Problems);
}
