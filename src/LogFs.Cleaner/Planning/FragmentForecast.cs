using LimeFs.Core.Relocation;

namespace LogFs.Cleaner.Planning;

/// <summary>Tells what a plan would do to the files that it moves.</summary>
internal static class FragmentForecast
{
    /// <summary>Whether any file would end in more fragments than it has.</summary>
    public static bool SplitsAFile(this Plan plan, LayoutSurvey survey)
    {
        var moves = plan.Moves.ToLookup(move => move.Inode);
        return survey.Files
            .Where(file => moves.Contains(file.Inode))
            .Any(file => FragmentsAfter(file, moves[file.Inode]) > file.Measures.Fragments);
    }

    private static long FragmentsAfter(MeasuredFile file, IEnumerable<BlockMove> moves)
    {
        var waiting = new Queue<BlockMove>(moves.OrderBy(move => move.Logical));
        long fragments = 0, end = -1;
        void Read(long start, long blocks)
        {
            if (blocks > 0)
            {
                fragments += start == end ? 0 : 1;
                end = start + blocks;
            }
        }

        // Each move lies within one extent.
        foreach (var extent in file.Extents)
        {
            long stayingFrom = extent.Physical.Start;
            while (waiting.TryPeek(out var move) && extent.Physical.Contains(move.From))
            {
                Read(stayingFrom, move.From - stayingFrom);
                Read(move.To, move.Length);
                stayingFrom = waiting.Dequeue().Source.End;
            }

            Read(stayingFrom, extent.Physical.End - stayingFrom);
        }

        return fragments;
    }
}
