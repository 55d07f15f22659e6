namespace LimeFs.Layout.Disk;

/// <summary>A read or a write, and when it arrives. One of no length (a flush) only keeps the drive awake.</summary>
public readonly record struct DiskRequest(double AtSeconds, long OffsetBytes, long LengthBytes);
