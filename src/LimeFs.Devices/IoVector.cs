namespace LimeFs.Format.Devices;

/// <summary>C's <c>struct iovec</c>: a run of pinned memory.</summary>
internal readonly record struct IoVector(nint Start, nint Length);
