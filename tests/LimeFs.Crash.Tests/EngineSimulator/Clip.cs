using LimeFs.Crash.Tests.FullDisk;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What the model knows of a file that is only appended to. Its bytes follow from its number.</summary>
internal sealed class Clip(int number, string folder, long inode)
{
    public int Number => number;

    public long Inode => inode;

    public string Folder => folder;

    public string Path => $"{folder}/{number}";

    /// <summary>Raised before each write. A write that fails with EIO may have taken effect.</summary>
    public int OfferedBytes { get; set; }

    public int AcceptedBytes { get; set; }

    /// <summary>What a crash must leave. Null while even its name may be lost.</summary>
    public int? DurableBytes { get; set; }

    /// <summary>When the last write that was accepted began.</summary>
    public TimeSpan WrittenAt { get; set; }

    /// <summary>It was made between these two.</summary>
    public (TimeSpan From, TimeSpan By) Made { get; init; }

    /// <summary>Its modification time is no earlier, across mounts too.</summary>
    public TimeSpan RecordedUntil { get; set; }

    /// <summary>Raised after an open, and lowered before a close.</summary>
    public int Opens { get; set; }

    /// <summary>Raised before an open, and lowered after a close.</summary>
    public int Users { get; set; }

    /// <summary>When its last user has left.</summary>
    public TimeSpan UsedAt { get; set; }

    /// <summary>Set before a user deletes it, and after a rule has.</summary>
    public TimeSpan? DeletedAt { get; set; }

    public ReadOnlySpan<byte> BytesAt(int offset, int length) => Footage.At(StartOf(number) + offset, length);

    public void AssertRight(int offset, ReadOnlySpan<byte> bytes) =>
        Footage.AssertMatches(StartOf(number) + offset, bytes, $"{Path}, read from {offset},");

    // A prime stride, so that no block of one clip is a block of its neighbours.
    private static long StartOf(int number) => number * 7919L;
}
