using LimeFs.Cli.Folders;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Holds;

/// <summary>What a hold keeps just now.</summary>
internal sealed class HeldFiles
{
    public long Count { get; private set; }

    public long Bytes { get; private set; }

    /// <summary>Empty unless they were asked for.</summary>
    public List<byte[]> Paths { get; } = [];

    /// <summary>Why some may be missing from the count, or null.</summary>
    public string? Doubt { get; private set; }

    /// <summary>It walks each folder once, however many holds that has.</summary>
    public static Dictionary<FoundHold, HeldFiles> Of(IReadOnlyList<FoundHold> holds, bool keepsPaths = false)
    {
        var found = holds.ToDictionary(hold => hold, _ => new HeldFiles());
        var parts = from hold in holds from part in hold.Parts select (part.Place, part.Status.Terms, Hold: hold);
        foreach (var folder in parts.GroupBy(part => Convert.ToHexString(part.Place.Path)))
        {
            var place = folder.First().Place;
            var counts = folder.Select(part => (part.Terms, Files: found[part.Hold])).Distinct().ToList();
            var walk = new FolderWalk(new Counter(counts, keepsPaths ? place.Shown : null));
            try
            {
                using var daemon = place.Connect();
                walk.Run(place.Path, daemon);
                counts.ForEach(count => count.Files.NoteSkipped(walk));
            }
            catch (LimeFsException refusal)
            {
                counts.ForEach(count => count.Files.Doubt = refusal.Message);
            }
        }

        return found;
    }

    private void Add(long bytes) => (Count, Bytes) = (Count + 1, Bytes + bytes);

    private void NoteSkipped(FolderWalk walk) => Doubt ??= walk.Skipped == 0 ? null
        : $"{Plural.Of(walk.Skipped, "file or folder", "files or folders")} could not be read, and may be held too. "
            + $"The first is {walk.FirstSkipped}.";

    private sealed class Counter(List<(Hold Terms, HeldFiles Files)> holds, byte[]? shownTop) : IFolderVisitor
    {
        public bool Enters(byte[] folderName) => true;

        public void VisitFile(WalkedFolder folder, in FileTimes file)
        {
            foreach (var (terms, files) in holds)
            {
                if (terms.Covers(file.BornMilliseconds, file.ModifiedMilliseconds))
                {
                    files.Add(file.SizeBytes);
                    files.Paths.AddRange(shownTop is null ? [] : [(folder with { Top = shownTop }).PathOf(file.Name)]);
                }
            }
        }

        public void VisitLeaf(WalkedFolder folder)
        {
        }
    }
}
