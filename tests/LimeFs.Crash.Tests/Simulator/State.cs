using LimeFs.Layout.Extents;
using LimeFs.Testing.Model;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>The model after one operation.</summary>
/// <param name="Snapshot">What a user sees.</param>
/// <param name="Nodes">Which inode each path leads to.</param>
/// <param name="Written">Set if the operation was a write.</param>
internal sealed record State(Snapshot Snapshot, Dictionary<string, ModelNode> Nodes, WrittenRange? Written = null)
{
    public static State Of(ModelFileSystem model, WrittenRange? written = null) =>
        new(Snapshot.Of(model), model.Walk().ToDictionary(), written);

    /// <summary>
    /// The states between this one and the end of <paramref name="write"/>: a write commits early only at a block's
    /// end.
    /// </summary>
    /// <param name="write">The next operation.</param>
    /// <param name="actual">The states that look most like it come first, which only saves time.</param>
    public IEnumerable<State> PartWayThrough(WrittenRange write, Snapshot actual)
    {
        string[] paths = [.. PathsOf(write.Node)];
        if (paths.Length == 0 || !actual.Entries.TryGetValue(paths[0], out var found))
        {
            yield break;
        }

        byte[] before = Snapshot.Entries[paths[0]].Content;
        int likeliestEnd = write.Content.AsSpan().CommonPrefixLength(found.Content);
        var ends = Enumerable.Range(1, (write.End - 1) / Blocks.Size)
            .Select(block => block * Blocks.Size)
            .Where(end => end > write.Start && Math.Max(before.Length, end) == found.Content.Length);
        foreach (int end in ends.OrderBy(end => Math.Abs(end - likeliestEnd)))
        {
            var content = new byte[Math.Max(before.Length, end)];
            before.CopyTo(content, 0);
            write.Content.AsSpan(write.Start..end).CopyTo(content.AsSpan(write.Start));
            var partial = new Snapshot();
            foreach (var (path, entry) in Snapshot.Entries)
            {
                partial.Entries.Add(path, paths.Contains(path) ? (entry.Description, content) : entry);
            }

            yield return this with { Snapshot = partial };
        }
    }

    /// <summary>What fsync of a file answers for: its content, its attributes and its own names.</summary>
    public IEnumerable<(string Name, string Description, byte[] Content)> ViewOf(ModelNode node) =>
        PathsOf(node)
            .Select(path => (Name: Path.GetFileName(path), Entry: Snapshot.Entries[path]))
            .Select(file => (file.Name, file.Entry.Description, file.Entry.Content))
            .OrderBy(view => view.Name, StringComparer.Ordinal);

    private IEnumerable<string> PathsOf(ModelNode node) =>
        Nodes.Where(pair => pair.Value == node).Select(pair => pair.Key);
}
