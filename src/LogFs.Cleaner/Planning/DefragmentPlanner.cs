namespace LogFs.Cleaner.Planning;

/// <summary>Lays the files end to end in the order of a recursive read, and the metadata after them.</summary>
internal static class DefragmentPlanner
{
    /// <param name="survey">The volume.</param>
    /// <param name="readOrder">Inodes in the order of a recursive read, with repeats. Files it lacks go last.</param>
    public static Plan Make(LayoutSurvey survey, IEnumerable<long> readOrder)
    {
        var files = ExtentRuns.Files(survey.ByFile)
            .Until(survey.Cancellation)
            .Where(file => !survey.IsBusy(file[0]))
            .ToList();
        long[] inodes = [.. files.Select(file => file[0].Inode)];
        var placed = new bool[files.Count];
        var packer = new Packer(survey, survey.Area.Start, wasteBlocks: survey.FreeBlocks / 2);
        var inReadOrder = readOrder.Select(inode => Array.BinarySearch(inodes, inode));
        foreach (int index in inReadOrder.Concat(Enumerable.Range(0, files.Count)))
        {
            if (index >= 0 && !placed[index])
            {
                placed[index] = true;
                packer.Place(files[index]);
            }
        }

        var treeArea = new TreeArea(packer.End);
        long[] trees = survey.Layout.TreeBlocks;
        return packer.Moves.Count == 0 && trees.All(treeArea.RangeFor(survey.Area, trees.Length).Contains)
            ? Plan.Nothing
            : Plan.Of(packer.Moves, treeArea);
    }
}
