namespace LimeFs.Check.Extraction;

/// <summary>What was saved, and what was not.</summary>
/// <param name="Files">How many names were made, not counting directories.</param>
/// <param name="Bytes">How much data was copied.</param>
/// <param name="Omissions">What could not be read or written.</param>
/// <param name="Problems">The damage that may have cost these paths something.</param>
public sealed record ExtractionReport(
    long Files, long Bytes, IReadOnlyList<Omission> Omissions, IReadOnlyList<Problem> Problems)
{
    public bool IsComplete => Omissions.Count == 0 && Problems.Count == 0;
}
