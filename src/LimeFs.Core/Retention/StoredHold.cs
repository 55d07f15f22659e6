using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Retention;

/// <summary>A hold as the volume has it.</summary>
/// <param name="Folder">The folder's inode.</param>
/// <param name="Uid">Who has set it.</param>
/// <param name="SetNanoseconds">When, for people.</param>
/// <param name="Stamp">The volume's uptime then. It ages like a file, so that no wrong clock ends it early.</param>
/// <param name="Terms">What it keeps.</param>
internal sealed record StoredHold(long Folder, uint Uid, long SetNanoseconds, long Stamp, Hold Terms)
{
    public const long ForEver = long.MaxValue;

    private const long NanosecondsPerMillisecond = 1_000_000;

    /// <summary>In doubt a file stays.</summary>
    public static StoredHold ForUnreadable { get; } = new(InodeRecord.RootNumber, 0, 0, 0, new(0, 0, Hold.LastTime)
    {
        Note = "The volume's holds could not be read, so this one keeps everything. Set them again, then release it.",
    });

    public (long Folder, uint Id) Key => (Folder, Terms.Id);

    /// <summary>Null if any is not valid.</summary>
    public static List<StoredHold>? ReadAll(BinaryReader reader)
    {
        List<StoredHold> holds = [.. Enumerable.Range(0, reader.ReadUInt16()).Select(_ => new StoredHold(
            reader.ReadInt64(), reader.ReadUInt32(), reader.ReadInt64(), reader.ReadInt64(), Hold.Read(reader)))];
        return holds.TrueForAll(IsValid) ? holds : null;
    }

    public static void WriteAll(BinaryWriter writer, List<StoredHold> holds)
    {
        writer.Write((ushort)holds.Count);
        foreach (var hold in holds)
        {
            writer.Write(hold.Folder);
            writer.Write(hold.Uid);
            writer.Write(hold.SetNanoseconds);
            writer.Write(hold.Stamp);
            hold.Terms.Write(writer);
        }
    }

    public bool Covers(in InodeRecord file) => Terms.Covers(
        file.BornNanoseconds / NanosecondsPerMillisecond, file.ModifiedNanoseconds / NanosecondsPerMillisecond);

    /// <summary>0 once it has run out.</summary>
    public long MillisecondsLeft(AgeClock clock) => Terms.Length is { } length
        ? Math.Max(0, (long)length.TotalMilliseconds - clock.AgeOf(Stamp))
        : ForEver;

    private static bool IsValid(StoredHold hold) => hold.Terms.FindFault() is null && hold is
    {
        Folder: >= InodeRecord.RootNumber and <= InodeRecord.MaxNumber,
        Stamp: >= 0 and <= Superblock.MaxUptimeMilliseconds,
    };
}
