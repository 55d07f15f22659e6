using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Checks that the directories form one tree, and that every inode is in it or listed as deleted.</summary>
internal sealed class NamespacePass(Survey survey)
{
    private readonly Dictionary<long, InodeFacts> _inodes = survey.Inodes;

    public void Run()
    {
        if (!_inodes.ContainsKey(InodeRecord.RootNumber))
        {
            survey.Report(ProblemCode.InodeLost, InodeRecord.RootNumber, "the root directory is lost");
            survey.Create(InodeRecord.RootNumber, FileType.Directory);
        }

        FollowEntries();
        BreakLoops();
        var nameless = SortOutOrphans();
        var adopter = nameless.Count > 0 ? LostAndFound.Adopt(survey, nameless) : null;
        foreach (var inode in _inodes.Values.Where(inode => inode is { IsDirectory: true, Names: > 0 }))
        {
            _inodes[inode.NamedIn].Subdirectories++;
        }

        // What lost+found changes is no further problem.
        HashSet<InodeFacts?> moved = [.. nameless, adopter];
        foreach (var inode in _inodes.Values)
        {
            CheckLinksAndParent(inode, isExpected: inode.IsRebuilt || moved.Contains(inode));
        }
    }

    private void FollowEntries()
    {
        // Of a directory's several names, the one in the parent that it states is the true one.
        List<EntryFacts> doubtful = [];
        foreach (var entry in survey.Entries)
        {
            if (_inodes.TryGetValue(entry.Inode, out var target)
                && target.IsDirectory
                && target.Parent != entry.Directory)
            {
                doubtful.Add(entry);
            }
            else
            {
                Follow(entry, target);
            }
        }

        doubtful.ForEach(entry => Follow(entry, _inodes[entry.Inode]));
    }

    private void Follow(EntryFacts entry, InodeFacts? target)
    {
        target ??= Recreate(entry);
        if (target is { IsRebuilt: true, Names: 0, IsRoot: false })
        {
            target.Generation = entry.Generation;
            survey.Update(target.Number, record => record with { Generation = entry.Generation });
        }

        if (target is null || target.Generation != entry.Generation)
        {
            string detail = $"the {Wording.Of(entry.Type)} that it named (inode {entry.Inode}) is gone";
            Remove(entry.Key, ProblemCode.EntryDangling, detail);
        }
        else if (target.IsRoot || target is { IsDirectory: true, Names: > 0 })
        {
            string detail = $"is a second name for the directory with inode {entry.Inode}";
            Remove(entry.Key, ProblemCode.DirectoryLinked, detail);
        }
        else
        {
            if (target.Type != entry.Type)
            {
                var stored = survey.EntryAt(entry.Key);
                string detail = $"is listed as a {Wording.Of(entry.Type)}, and is a {Wording.Of(target.Type)}";
                survey.Report(ProblemCode.EntryType, entry.Directory, detail, stored.Name);
                survey.Items.Put((stored with { Type = target.Type }).ToItem(entry.Directory));
            }

            if (target.Names++ == 0)
            {
                (target.NamedIn, target.NamedAtPosition) = (entry.Directory, entry.Position);
            }
        }
    }

    /// <summary>
    /// An inode of which a lost block left nothing. A symlink or a device is of no use without its target or number.
    /// </summary>
    private InodeFacts? Recreate(EntryFacts entry)
    {
        var key = new ItemKey(entry.Inode, ItemKind.Inode);
        if (entry.Type is not (FileType.Regular or FileType.Directory or FileType.Fifo or FileType.Socket)
            || !survey.Items.HasLossIn(new KeyRange(key, key)) || survey.Items.IsChanged(key))
        {
            return null;
        }

        survey.Report(ProblemCode.InodeLost, entry.Inode, "only its name and type are left");
        return survey.Create(entry.Inode, entry.Type);
    }

    private void Remove(ItemKey entry, ProblemCode code, string detail) =>
        survey.Report(code, entry.Inode, detail, DirectoryEditor.Remove(survey, entry));

    /// <summary>No directory has two names by now, so a climb ends at the root, a nameless one or a loop.</summary>
    private void BreakLoops()
    {
        var climbedFrom = new Dictionary<InodeFacts, InodeFacts>();
        foreach (var start in _inodes.Values.Where(inode => inode.IsDirectory))
        {
            var directory = start;
            while (directory.Names > 0 && climbedFrom.TryAdd(directory, start))
            {
                directory = _inodes[directory.NamedIn];
            }

            if (directory.Names > 0 && climbedFrom[directory] == start)
            {
                string detail = $"leads back to the directory with inode {directory.Number}, which holds it";
                Remove(directory.NameKey, ProblemCode.DirectoryLoop, detail);
                (directory.Names, directory.NamedIn) = (0, 0);
            }
        }
    }

    /// <returns>The inodes that have no name and were not deleted.</returns>
    private List<InodeFacts> SortOutOrphans()
    {
        bool IsDeleted(InodeFacts inode) =>
            inode is { Names: 0, IsRoot: false, HasEntries: false }
                && (inode.IsRebuilt ? survey.Orphans.Contains(inode.Number) : inode.Links == 0);

        bool IsListedWrongly(long number) => !_inodes.TryGetValue(number, out var inode) || !IsDeleted(inode);

        foreach (long number in survey.Orphans.Where(IsListedWrongly).ToList())
        {
            string state = _inodes.ContainsKey(number) ? "is in use" : "does not exist";
            survey.Report(ProblemCode.OrphanList, number, $"inode {number} is listed as deleted, and {state}");
            survey.Items.Delete(ItemKey.ForOrphan(number));
            survey.Orphans.Remove(number);
        }

        List<InodeFacts> nameless = [];
        foreach (var inode in _inodes.Values.Where(inode => inode is { Names: 0, IsRoot: false }))
        {
            if (!IsDeleted(inode))
            {
                var leaves = survey.Volume.Outline.LeavesOf(KeyRange.Of(inode.Number));
                bool mayBeOld = leaves.Exists(leaf => leaf.IsUnconfirmed);
                string doubt = mayBeOld ? "; it may have been deleted" : "";
                string detail = $"no directory names this {Wording.Of(inode.Type)}{doubt}";
                survey.Report(ProblemCode.Unreachable, inode.Number, detail);
                nameless.Add(inode);
            }
            else if (survey.Orphans.Add(inode.Number))
            {
                string detail = $"inode {inode.Number} was deleted, and is not listed to be freed";
                survey.Report(ProblemCode.OrphanList, inode.Number, detail);
                survey.Items.Put(new Item(ItemKey.ForOrphan(inode.Number), default));
            }
        }

        return nameless;
    }

    private void CheckLinksAndParent(InodeFacts inode, bool isExpected)
    {
        bool isInTree = inode.IsRoot || inode.Names > 0;
        uint links = inode.IsDirectory && isInTree ? 2 + inode.Subdirectories : inode.Names;
        if (inode.Links != links)
        {
            if (!isExpected)
            {
                string detail = $"counts {Wording.Count(inode.Links, "link")}, and has {links}";
                survey.Report(ProblemCode.LinkCount, inode.Number, detail);
            }

            SetLinks(inode, links);
        }

        long parent = inode.IsRoot ? InodeRecord.RootNumber : inode.NamedIn;
        if (isInTree && inode.Parent != parent && (inode.IsDirectory || isExpected))
        {
            if (!isExpected)
            {
                string detail = $"states inode {inode.Parent} as its parent, and is in {parent}";
                survey.Report(ProblemCode.DirectoryParent, inode.Number, detail);
            }

            SetParent(inode, parent);
        }
    }

    private void SetLinks(InodeFacts inode, uint links) =>
        survey.Update(inode.Number, record => record with { Links = links });

    private void SetParent(InodeFacts inode, long parent) =>
        survey.Update(inode.Number, record => record with { Parent = parent });
}
