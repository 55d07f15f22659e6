using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Changes a directory's entries and its name index together.</summary>
internal static class DirectoryEditor
{
    /// <summary>False if every slot for the name's hash is taken.</summary>
    public static bool TryIndex(Survey survey, long directory, DirectoryEntry entry)
    {
        foreach (var slot in SlotsOf(survey, directory, entry.Name))
        {
            if (survey.Items.Find(slot) is null)
            {
                survey.Items.Put(NameIndexItem.ToItem(slot, entry.Position));
                return true;
            }
        }

        return false;
    }

    /// <returns>The name that the entry had.</returns>
    public static byte[] Remove(Survey survey, ItemKey key)
    {
        byte[] name = survey.EntryAt(key).Name;
        survey.Items.Delete(key);
        bool IndexesIt(ItemKey slot) =>
            survey.Items.Find(slot) is { } item && NameIndexItem.ReadPosition(item.Value.Span) == key.Offset;

        survey.Items.Delete(SlotsOf(survey, key.Inode, name).First(IndexesIt));
        return name;
    }

    /// <summary>Gives an inode a name that is new to the directory. False if the name index has no slot.</summary>
    public static bool TryAdd(Survey survey, InodeFacts directory, InodeFacts inode, byte[] name)
    {
        var record = survey.RecordOf(directory.Number);
        long position = record.NextPosition < ItemKey.MaxOffset
            ? record.NextPosition
            : FindUnusedPosition(survey, directory.Number);
        var entry = new DirectoryEntry(position, inode.Number, inode.Generation, inode.Type, name);
        if (!TryIndex(survey, directory.Number, entry))
        {
            return false;
        }

        survey.Items.Put(entry.ToItem(directory.Number));
        long nextPosition = Math.Max(record.NextPosition, position + 1);
        survey.Items.Put((record with { NextPosition = nextPosition }).ToItem(directory.Number));
        (inode.Names, inode.NamedIn, inode.NamedAtPosition) = (1, directory.Number, position);
        return true;
    }

    // Only damage uses up a directory's positions, and then nearly all of them are free.
    private static long FindUnusedPosition(Survey survey, long directory)
    {
        long position;
        do
        {
            position = Random.Shared.NextInt64(DirectoryEntry.FirstPosition, ItemKey.MaxOffset);
        }
        while (survey.Items.Find(new ItemKey(directory, ItemKind.Entry, position)) is not null);
        return position;
    }

    private static IEnumerable<ItemKey> SlotsOf(Survey survey, long directory, byte[] name)
    {
        var slots = NameIndexItem.SlotsOf(directory, name, survey.Volume.Superblock.Seed);
        for (var slot = slots.First; slot <= slots.Last; slot = slot.Next)
        {
            yield return slot;
        }
    }
}
