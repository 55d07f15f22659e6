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
public sealed record JournalContents(
    IReadOnlyList<JournalRecord> Records, IReadOnlyList<JournalRecord> Stranded, string? Damage)
{
    /// <summary>The file data that is not yet written back: of both kinds of records, and of older ones.</summary>
    internal JournaledData Data { get; init; } = new();

    internal JournalGaps Gaps { get; init; } = new();

    public static JournalContents Read(IBlockDevice device, Superblock superblock) =>
        Read(device, superblock, takesStrandedData: true);

    /// <param name="device">The volume.</param>
    /// <param name="superblock">Its last checkpoint.</param>
    /// <param name="takesStrandedData">False for whoever replays only the unbroken run, and so needs its data.</param>
    internal static JournalContents Read(IBlockDevice device, Superblock superblock, bool takesStrandedData)
    {
        if (superblock.JournalState.IsClosed)
        {
            return new JournalContents([], [], Damage: null);
        }

        using var scanner = new JournalScanner(device, superblock);
        return new JournalReader(scanner, superblock, takesStrandedData).Read();
    }
}

/// <summary>What is known of the flushed records that are lost.</summary>
internal sealed class JournalGaps
{
    /// <summary>Their length after the checkpoint, which bounds the data that they carried.</summary>
    public long Blocks { get; set; }

    /// <summary>The same before it.</summary>
    public long OlderBlocks { get; set; }

    /// <summary>What those before it carried was written no earlier than at this uptime.</summary>
    public long OlderUptimeMilliseconds { get; set; }

    /// <summary>The files that the records past a gap have changed.</summary>
    public HashSet<long> ChangedInodes { get; } = [];
}
