using System.Text;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>The folders that should be getting footage.</summary>
/// <param name="Folders">Paths, or patterns such as <c>cameras/*</c>.</param>
/// <param name="Within">The longest that one of them may go without.</param>
/// <param name="CountsAnyFile">Whether sidecars and stubs count too.</param>
internal sealed record RecordingQuery(IReadOnlyList<string> Folders, TimeSpan Within, bool CountsAnyFile)
{
    /// <summary>
    /// Gives each folder to the volume that was written last, since a pool puts a camera's files on any of its disks.
    /// </summary>
    /// <param name="answers">Each volume's, or null for one that gave none.</param>
    public static List<(string Path, LastWrite? Last)>?[] Share(List<(string Path, LastWrite? Last)>?[] answers)
    {
        var all = answers.SelectMany((folders, volume) => (folders ?? []).Select(folder => (volume, folder))).ToList();

        // A pattern that fits nothing stands for itself, which is no fault if it fits on another volume.
        bool FitsElsewhere(string path) =>
            IsPattern(path) && answers.Any(folders => folders?.TrueForAll(folder => folder.Path != path) == true);
        var best = all.GroupBy(one => one.folder.Path)
            .Select(same => same.OrderBy(one => one.folder.Last is null).ThenBy(one => one.folder.Last?.Age).First())
            .Where(one => one.folder.Last is not null || !FitsElsewhere(one.folder.Path))
            .ToLookup(one => one.volume, one => one.folder);
        return [.. answers.Select((folders, volume) => folders is null ? null : best[volume].ToList())];
    }

    /// <summary>The folders, with each pattern replaced by those that fit it. One that fits none stays.</summary>
    /// <param name="listFolders">The names of the folders in one.</param>
    public IEnumerable<string> Expand(Func<string, IEnumerable<string>> listFolders) =>
        Folders.SelectMany(folder => IsPattern(folder) ? Expand(folder, listFolders).DefaultIfEmpty(folder) : [folder])
            .Distinct();

    private static bool IsPattern(string path) => path.AsSpan().ContainsAny("*?[");

    private static List<string> Expand(string pattern, Func<string, IEnumerable<string>> listFolders)
    {
        // A folder may really be called "door [old]".
        static bool Fits(string part, string name) => name == part
            || (name != "lost+found" && NamePattern.Fits(Encoding.UTF8.GetBytes(part), Encoding.UTF8.GetBytes(name)));
        List<string> paths = [Path.IsPathRooted(pattern) ? "/" : ""];
        foreach (string part in pattern.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            paths =
            [
                .. from path in paths
                   from name in IsPattern(part) ? listFolders(path).Order(StringComparer.Ordinal).ToList() : [part]
                   where Fits(part, name)
                   select Path.Join(path, name),
            ];
        }

        return paths;
    }
}
