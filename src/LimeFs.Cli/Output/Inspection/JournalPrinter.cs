using LimeFs.Check;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Output.Inspection;

/// <summary>Prints <c>inspect journal</c>.</summary>
internal static class JournalPrinter
{
    public static void Print(Superblock superblock, JournalContents journal, bool asJson)
    {
        List<(JournalRecord Record, bool IsReplayed)> records =
        [
            .. journal.Records.Select(record => (record, true)),
            .. journal.Stranded.Select(record => (record, false)),
        ];
        if (asJson)
        {
            PrintJson(superblock, records, journal.Damage);
            return;
        }

        Terminal.Print(
            $"Checkpoint {superblock.Commit}, "
            + $"and {Wording.Count(journal.Records.Count, "commit")} to replay after it.");
        foreach ((JournalRecord record, bool isReplayed) in records)
        {
            var place = Blocks.ToBytes(record.Place.Start);
            Terminal.Print($"Record {record.Sequence} at byte {place}{(isReplayed ? "" : ", past a bad one")}:");
            foreach (ItemChange change in record.Changes)
            {
                (ulong inode, string item, long? offset) = Describe(change.Key);
                var action = change.IsDeletion ? "delete" : "put";
                Terminal.Print($"inode {inode}: {item} {offset}".TrimEnd(), head: $"  {action,-6} ");
            }

            foreach (DataNote note in record.Notes)
            {
                var lastByte = note.OffsetBytes + note.LengthBytes - 1;
                var action = note.IsRelease ? "drop" : "carry";
                Terminal.Print($"inode {note.Inode}: bytes {note.OffsetBytes} to {lastByte}", head: $"  {action,-6} ");
            }
        }
    }

    private static void PrintJson(
        Superblock superblock,
        List<(JournalRecord Record, bool IsReplayed)> records,
        string? damage) => JsonOutput.Print(json =>
    {
        json.WriteNumber("checkpoint", superblock.Commit);
        json.WriteString("damage", damage);
        json.WriteObjects("records", records, entry =>
        {
            json.WriteNumber("sequence", entry.Record.Sequence);
            json.WriteNumber("physical", Blocks.ToBytes(entry.Record.Place.Start));
            json.WriteNumber("length", Blocks.ToBytes(entry.Record.Place.Length));
            json.WriteBoolean("replayed", entry.IsReplayed);
            json.WriteObjects("changes", entry.Record.Changes, change =>
            {
                (ulong inode, string item, long? offset) = Describe(change.Key);
                json.WriteString("action", change.IsDeletion ? "delete" : "put");
                json.WriteNumber("inode", inode);
                json.WriteString("item", item);
                json.WriteNumberOrNull("offset", offset);
            });
            json.WriteObjects("data", entry.Record.Notes, note =>
            {
                json.WriteString("action", note.IsRelease ? "drop" : "carry");
                json.WriteNumber("inode", note.Inode);
                json.WriteNumber("offset", note.OffsetBytes);
                json.WriteNumber("length", note.LengthBytes);
            });
        });
    });

    /// <summary>The offset is in bytes for an extent or checksums, an entry's position, or else a chunk.</summary>
    private static (ulong Inode, string Item, long? Offset) Describe(ItemKey key) => key.Kind switch
    {
        _ when key >= ChecksumItem.FirstKey =>
            ((ulong)ChecksumItem.InodeOf(key), "sums", ChecksumItem.ChunksOf(key).Start * ChunkChecksum.ChunkBytes),
        ItemKind.Inode => (key.Major, "record", null),
        ItemKind.Extent => (key.Major, "extent", Blocks.ToBytes(key.Offset)),
        ItemKind.LinkTarget => (key.Major, "link-target", key.Offset),
        ItemKind.Attributes => (key.Major, "attributes", key.Offset),
        ItemKind.NameIndex => (key.Major, "name-index", null),
        ItemKind.Entry => (key.Major, "entry", key.Offset),
        ItemKind.Orphan => ((ulong)key.Offset, "orphan", null),
        _ => (key.Major, "unknown", null),
    };
}
