using LimeFs.Cli.Folders;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Holds;

/// <summary>A folder as its owner has named it, and where it lies. The two differ on a pool.</summary>
internal sealed record Place(byte[] Shown, byte[] Path)
{
    public Place Below(byte[] path) => new(FolderPaths.Join(Shown, path), FolderPaths.Join(Path, path));

    public MountClient Connect() => FolderPaths.TryConnect(Path) ?? throw new LimeFsException(
        $"{NameText.ForTerminal(Path)} is not on a LimeFs mount. Mount the volume, and name a folder on it.");
}

/// <summary>One hold, which may be on several folders and volumes.</summary>
internal sealed record FoundHold(IReadOnlyList<(Place Place, HoldStatus Status)> Parts)
{
    public HoldStatus Status => Parts[0].Status;

    public Hold Terms => Status.Terms;
}

/// <summary>The folders that a <c>limefs hold</c> is about.</summary>
internal sealed class HeldTree
{
    /// <param name="folders">As they were named.</param>
    /// <param name="fillsBranches">Whether to make a folder on those branches of its pool that lack it.</param>
    public HeldTree(IEnumerable<byte[]> folders, bool fillsBranches)
    {
        foreach (byte[] folder in folders)
        {
            var branches = Pool.BranchesOf(folder);
            if (branches?.Find(branch => !branch.IsLimeFs) is { } other)
            {
                throw new LimeFsException(
                    $"The pool's branch {NameText.ForTerminal(other.Root)} is no LimeFs mount. "
                    + "Mount its volume, or name the folder on each of the other branches.");
            }

            if (fillsBranches && branches?.Find(branch => branch.HasFolder) is { } model)
            {
                branches.FindAll(branch => !branch.HasFolder)
                    .ForEach(branch => FolderTwin.TryMake(model.Root, branch.Root, branch.Below));
            }

            var found = branches?.ToLookup(branch => branch.HasFolder, branch => branch.Path);
            Places.AddRange((found?[true] ?? [folder]).Select(path => new Place(folder, path)));
            Missing.AddRange(found?[false] ?? []);
        }

        Places = Outermost(Places);
    }

    public List<Place> Places { get; } = [];

    /// <summary>Where a branch of a pool does not have the folder yet.</summary>
    public List<byte[]> Missing { get; } = [];

    /// <summary>The holds at and under the folders by their starts, and how many lie above.</summary>
    public (List<FoundHold> Holds, int Above) FindHolds()
    {
        List<(Place Place, HoldStatus Status)> parts = [];
        HashSet<uint> above = [];
        foreach (var place in Places)
        {
            using var daemon = place.Connect();
            var holds = daemon.GetHolds();
            above.UnionWith(holds.Where(hold => hold.Path is null).Select(hold => hold.Terms.Id));
            parts.AddRange(holds.Where(hold => hold.Path is not null).Select(hold => (place.Below(hold.Path!), hold)));
        }

        var found = parts.GroupBy(part => (part.Status.Terms.Id, part.Status.Terms.From, part.Status.Terms.To))
            .OrderBy(hold => hold.Key.From).ThenBy(hold => hold.Key.Id);
        return ([.. found.Select(hold => new FoundHold([.. hold]))], above.Count);
    }

    /// <summary>Without an id, the only one.</summary>
    public FoundHold Find(uint? id)
    {
        var (holds, above) = FindHolds();
        string name = id is { } known ? $" {HoldId.Format(known)}" : "";
        return holds.FindAll(hold => id is null || hold.Terms.Id == id) switch
        {
            [var only] => only,
            [] => throw new LimeFsException(
                $"There is no hold{name} at or under {NameText.ForTerminal(Places[0].Shown)}. "
                + $"'limefs hold' on {(above > 0 ? "a folder above" : "the mount point")} lists all."),
            var several => throw new LimeFsException(
                $"There are {several.Count} holds here. Add the id of one, as in --id "
                + $"{HoldId.Format(several[0].Terms.Id)}. 'limefs hold FOLDER' lists them."),
        };
    }

    // A folder inside another would have its files counted twice.
    private static List<Place> Outermost(List<Place> places)
    {
        var all = places.Select(place => (Place: place, Key: FolderPaths.Identify(place.Path)))
            .DistinctBy(one => one.Key)
            .ToList();
        bool IsInside(string key) =>
            all.Exists(outer => outer.Key != key && key.StartsWith(outer.Key, StringComparison.Ordinal));
        return [.. all.Where(one => !IsInside(one.Key)).Select(one => one.Place)];
    }
}
