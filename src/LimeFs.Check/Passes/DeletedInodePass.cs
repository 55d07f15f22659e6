using LimeFs.Check.Salvage;
using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>
/// Keeps an old inode block that a scan found from bringing deleted files back. An inode in such a block was deleted
/// if nothing names it, although its directory is known from later than the block.
/// </summary>
internal static class DeletedInodePass
{
    public static void Run(Survey survey)
    {
        if (!survey.Volume.Outline.Leaves.Exists(leaf => leaf.IsUnconfirmed))
        {
            return;
        }

        var names = survey.Entries.CountBy(entry => entry.Inode).ToDictionary();
        var children = survey.Entries.ToLookup(entry => entry.Directory, entry => entry.Inode);
        var waiting = new Queue<long>(survey.Inodes.Values
            .Where(inode => !inode.IsRoot && !names.ContainsKey(inode.Number))
            .Where(inode => !survey.Orphans.Contains(inode.Number) && IsOutdatedByParent(survey, inode))
            .Select(inode => inode.Number));
        HashSet<long> deleted = [];
        while (waiting.TryDequeue(out long inode))
        {
            deleted.Add(inode);
            foreach (long child in children[inode])
            {
                if (--names[child] == 0
                    && child != InodeRecord.RootNumber
                    && UnconfirmedLeafOf(survey, child) is not null
                    && survey.Inodes.GetValueOrDefault(child)?.Parent == inode)
                {
                    waiting.Enqueue(child);
                }
            }
        }

        foreach (var item in deleted.SelectMany(inode => survey.Items.Read(KeyRange.Of(inode))).ToList())
        {
            survey.Items.Delete(item.Key);
        }

        foreach (long inode in deleted)
        {
            string detail = $"inode {inode} is only in an old inode block, and was deleted since";
            survey.Report(ProblemCode.InodeDeleted, inode, detail);
            survey.Inodes.Remove(inode);
        }

        survey.Entries.RemoveAll(entry => deleted.Contains(entry.Directory));
        survey.Claims.RemoveAll(claim => deleted.Contains(claim.Inode));
    }

    private static bool IsOutdatedByParent(Survey survey, InodeFacts inode) =>
        inode is { IsRebuilt: false, Parent: > 0 } && survey.Volume.Journal.Damage is null
        && UnconfirmedLeafOf(survey, inode.Number) is { } own
        && survey.Volume.Outline.LeavesOf(KeyRange.Of(inode.Parent, ItemKind.Entry))
            .TrueForAll(leaf =>
                leaf.Losses.Count == 0 && (!leaf.IsUnconfirmed || leaf.Link.Place.Commit > own.Link.Place.Commit));

    private static Leaf? UnconfirmedLeafOf(Survey survey, long inode)
    {
        var key = new ItemKey(inode, ItemKind.Inode);
        return !survey.Items.IsChanged(key)
            && survey.Volume.Outline.LeavesOf(new KeyRange(key, key)) is [{ IsUnconfirmed: true } leaf]
            ? leaf
            : null;
    }
}
