namespace LimeFs.Analyzer.Model;

/// <summary>The layout score of the files above half of <paramref name="MaxSizeBytes"/> and up to it.</summary>
internal readonly record struct SizeClassScore(long MaxSizeBytes, long Files, double LayoutScore);
