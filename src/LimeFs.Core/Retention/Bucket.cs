using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>The regular files at 64 neighbouring positions of a directory: the unit that rules keep in order.</summary>
internal struct Bucket(long directory, long number) : IKeyed
{
    public const int Positions = 64;

    public readonly (long Major, long Minor) Key => (directory, number);

    public readonly long Directory => directory;

    public readonly KeyRange Keys =>
        KeyRange.Of(directory, ItemKind.Entry, number * Positions, (number * Positions) + Positions - 1);

    /// <summary>A bit for each position that holds one. A free slot has none.</summary>
    public ulong Taken { get; set; }

    /// <summary>The numbers of its files lie between these two.</summary>
    public long LeastInode { get; set; } = long.MaxValue;

    public long MostInode { get; set; }

    public Earliest Earliest { get; set; } = Earliest.None;

    public static ulong BitOf(long position) => 1UL << (int)(position % Positions);
}

/// <summary>Of some files, none has an earlier stamp, and none an earlier <see cref="Timeline.DateOf"/>.</summary>
internal readonly record struct Earliest(long Stamp, long Date)
{
    public static Earliest None => new(long.MaxValue, Timeline.Undated);

    public static Earliest Unknown => default;

    public static Earliest Of(in InodeRecord record) => new(record.WrittenUptimeMilliseconds, Timeline.DateOf(record));

    public Earliest With(Earliest other) => new(Math.Min(Stamp, other.Stamp), Math.Min(Date, other.Date));
}

/// <summary>A directory, and the files that name it as their parent.</summary>
internal struct Folder(long inode) : IKeyed
{
    public readonly (long Major, long Minor) Key => (inode, 0);

    public readonly long Inode => inode;

    public long Parent { get; set; }

    /// <summary>Of its entry there.</summary>
    public long Position { get; set; }

    public long Blocks { get; set; }

    public uint Files { get; set; }

    /// <summary>Whether its name starts with a dot.</summary>
    public bool IsHidden { get; set; }
}
