using System.Text;
using LimeFs.Check.Salvage;
using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Gives nameless inodes a name in /lost+found, which is made when it is first needed.</summary>
internal static class LostAndFound
{
    private const string DirectoryName = "lost+found";

    /// <returns>The directory that they are now in.</returns>
    public static InodeFacts Adopt(Survey survey, List<InodeFacts> nameless)
    {
        var folder = FindOrCreate(survey);
        var names = survey.Items.ReadEntries(folder.Number).Select(entry => entry.Name);
        HashSet<byte[]> taken = new(names, NameComparer.Instance);
        foreach (var inode in nameless)
        {
            _ = Variants($"#{inode.Number}")
                .First(name => taken.Add(name) && DirectoryEditor.TryAdd(survey, folder, inode, name));
        }

        return folder;
    }

    private static InodeFacts FindOrCreate(Survey survey)
    {
        var root = survey.Inodes[InodeRecord.RootNumber];
        var taken = survey.Items.ReadEntries(root.Number).ToDictionary(entry => entry.Name, NameComparer.Instance);
        var existing = Variants(DirectoryName)
            .TakeWhile(taken.ContainsKey)
            .Select(name => survey.Inodes[taken[name].Inode])
            .FirstOrDefault(inode => inode.IsDirectory);
        if (existing is not null)
        {
            return existing;
        }

        var folder = survey.Create(UnusedNumber(survey), FileType.Directory);
        _ = Variants(DirectoryName)
            .First(name => !taken.ContainsKey(name) && DirectoryEditor.TryAdd(survey, root, folder, name));
        root.Links++;
        survey.Update(root.Number, record => record with { Links = root.Links });
        return folder;
    }

    // Only damage uses up the numbers.
    private static long UnusedNumber(Survey survey)
    {
        long number = survey.NextInode < InodeRecord.MaxNumber ? survey.NextInode : InodeRecord.RootNumber;
        while (survey.Inodes.ContainsKey(number))
        {
            number++;
        }

        return number;
    }

    private static IEnumerable<byte[]> Variants(string name) =>
        Enumerable.Range(0, int.MaxValue)
            .Select(attempt => Encoding.ASCII.GetBytes(attempt == 0 ? name : $"{name}.{attempt}"));
}
