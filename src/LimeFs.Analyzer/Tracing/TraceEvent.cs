namespace LimeFs.Analyzer.Tracing;

/// <summary>A line of a block trace. All but completed requests are <see cref="TraceEventKind.Other"/>.</summary>
internal readonly record struct TraceEvent(
    double AtSeconds, TraceEventKind Kind, long OffsetBytes = 0, long LengthBytes = 0);
