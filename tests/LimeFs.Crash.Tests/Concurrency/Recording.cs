using LimeFs.Crash.Tests.FullDisk;

namespace LimeFs.Crash.Tests.Concurrency;

/// <summary>A file whose bytes follow from its number and their offset, so any thread can check any part.</summary>
internal sealed class Recording(int number, long inode)
{
    private volatile int _syncedBytes;
    private volatile bool _isBeingDeleted;

    public int Number => number;

    public long Inode => inode;

    /// <summary>For its recorder alone.</summary>
    public int SizeBytes { get; set; }

    /// <summary>Raised after each fsync.</summary>
    public int SyncedBytes { get => _syncedBytes; set => _syncedBytes = value; }

    /// <summary>Set before its first truncate or unlink.</summary>
    public bool IsBeingDeleted { get => _isBeingDeleted; set => _isBeingDeleted = value; }

    public static ReadOnlySpan<byte> BytesOf(int number, int offset, int length) =>
        Footage.At(StartOf(number) + offset, length);

    public static void AssertRight(int number, int offset, ReadOnlySpan<byte> bytes) =>
        Footage.AssertMatches(StartOf(number) + offset, bytes, $"Recording {number}, read from {offset},");

    // A prime stride, so that no block of one recording is a block of its neighbours.
    private static long StartOf(int number) => number * 7919L;
}
