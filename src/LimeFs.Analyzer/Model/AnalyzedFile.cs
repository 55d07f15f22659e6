using LimeFs.Layout.Measures;

namespace LimeFs.Analyzer.Model;

/// <summary>A regular file, where it lies and what that costs.</summary>
/// <param name="Path">From the target, with a leading slash.</param>
/// <param name="SizeBytes">As <c>stat</c> gives it.</param>
/// <param name="Extents">In the file's order, with those that continue each other merged.</param>
/// <param name="Measures">On the report's drive.</param>
internal sealed record AnalyzedFile(byte[] Path, long SizeBytes, FileExtent[] Extents, FileMeasures Measures);
