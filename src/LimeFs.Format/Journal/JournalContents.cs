using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>What the journal holds beyond the last checkpoint.</summary>
/// <param name="Records">The unbroken run from the first record: what recovery replays.</param>
/// <param name="Stranded">Whole records that lie past a bad one.</param>
/// <param name="Damage">Set when the run ends at something other than a torn tail.</param>
public sealed record JournalContents(IReadOnlyList<JournalRecord> Records, IReadOnlyList<JournalRecord> Stranded, string? Damage)
{
    /// <summary>The file data of both kinds of records, and of those before the checkpoint, that has not gone home.</summary>
    internal JournaledData Data { get; init; } = new();

    public static JournalContents Read(IBlockDevice device, Superblock superblock)
    {
        if (superblock.JournalState.IsClosed)
        {
            return new JournalContents([], [], Damage: null);
        }

        using var scanner = new JournalScanner(device, superblock);
        return new JournalReader(scanner, superblock).Read();
    }
}
