using LimeFs.Core.Relocation;

namespace LogFs.Cleaner.Planning;

/// <summary>Tells what a plan would do to the files that it moves.</summary>
internal static class FragmentForecast
{
    /// <summary>Whether any file would end in more pieces than it has.</summary>
    public static bool SplitsAFile(this Plan plan, LayoutSurvey survey)
    {
        var moves = plan.Moves.ToLookup(move => move.Inode);
        return survey.Files.Any(file => moves.Contains(file.Inode) && FragmentsAfter(file, moves[file.Inode]) > file.Measures.Fragments);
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
        foreach (var piece in file.Pieces)
        {
            long stayingFrom = piece.Physical.Start;
            while (waiting.TryPeek(out var move) && piece.Physical.Contains(move.From))
            {
                Read(stayingFrom, move.From - stayingFrom);
                Read(move.To, move.Length);
                stayingFrom = waiting.Dequeue().Source.End;
            }

            Read(stayingFrom, piece.Physical.End - stayingFrom);
        }

        return fragments;
    }
}
