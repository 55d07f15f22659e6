using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Holds one directory's entries against each other and its name index.</summary>
internal static class DirectoryCheck
{
    /// <returns>Whether the directory has entries.</returns>
    public static bool Run(
        Survey survey,
        long directory,
        ref InodeRecord record,
        List<Item> entryItems,
        List<Item> indexItems,
        bool isRebuilt)
    {
        var entries = DropDuplicates(survey, directory, entryItems);
        if (entries is [.., var last] && last.Position >= record.NextPosition)
        {
            if (!isRebuilt)
            {
                string detail = $"hands out position {record.NextPosition} next, and {last.Position} is in use";
                survey.Report(ProblemCode.InodeField, directory, detail);
            }

            record.NextPosition = last.Position + 1;
        }

        CheckIndex(survey, directory, entries, indexItems);
        survey.Entries.AddRange(entries.Select(entry =>
            new EntryFacts(directory, entry.Position, entry.Inode, entry.Generation, entry.Type)));
        return entries.Count > 0;
    }

    private static List<DirectoryEntry> DropDuplicates(Survey survey, long directory, List<Item> items)
    {
        var names = new HashSet<byte[]>(items.Count, NameComparer.Instance);
        var entries = new List<DirectoryEntry>(items.Count);
        foreach (var (key, value) in items)
        {
            var entry = DirectoryEntry.Read(key, value.Span);
            if (names.Add(entry.Name))
            {
                entries.Add(entry);
            }
            else
            {
                string detail = $"is listed a second time, for inode {entry.Inode}";
                survey.Report(ProblemCode.NameDuplicate, directory, detail, entry.Name);
                survey.Items.Delete(key);
            }
        }

        return entries;
    }

    private static void CheckIndex(Survey survey, long directory, List<DirectoryEntry> entries, List<Item> indexItems)
    {
        long seed = survey.Volume.Superblock.Seed;
        var isIndexed = new bool[entries.Count];
        int wrong = 0;
        foreach (var (slot, value) in indexItems)
        {
            long position = NameIndexItem.ReadPosition(value.Span);
            int index = entries.CountWhile(position, static (entry, sought) => entry.Position < sought);
            if (index < entries.Count && entries[index].Position == position && !isIndexed[index]
                && NameIndexItem.SlotsOf(directory, entries[index].Name, seed).Contains(slot))
            {
                isIndexed[index] = true;
            }
            else
            {
                wrong++;
                survey.Items.Delete(slot);
            }
        }

        List<DirectoryEntry> missing = [.. entries.Where((_, index) => !isIndexed[index])];
        if (wrong + missing.Count > 0)
        {
            string detail = $"its name index lacks {Wording.Count(missing.Count, "name")} and has {wrong} too many";
            survey.Report(ProblemCode.NameIndex, directory, detail);
        }

        var unindexed = missing
            .Where(entry => !DirectoryEditor.TryIndex(survey, directory, entry))
            .Select(entry => entry.Position)
            .ToHashSet();
        foreach (var entry in missing.Where(entry => unindexed.Contains(entry.Position)))
        {
            survey.Report(ProblemCode.NameDuplicate, directory, "has the same hash as 256 other names", entry.Name);
            survey.Items.Delete(new ItemKey(directory, ItemKind.Entry, entry.Position));
        }

        entries.RemoveAll(entry => unindexed.Contains(entry.Position));
    }
}
