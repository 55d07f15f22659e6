namespace LimeFs.Analyzer.Model;

/// <summary>The layout score of the files of at most <paramref name="MaxSizeBytes"/> and more than half of that.</summary>
internal readonly record struct SizeClassScore(long MaxSizeBytes, long Files, double LayoutScore);
