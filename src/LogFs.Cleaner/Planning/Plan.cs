using LimeFs.Core.Relocation;

namespace LogFs.Cleaner.Planning;

/// <summary>Where things end up. Targets overlap neither each other nor data that stays, but may be in use.</summary>
/// <param name="Moves">In the order of their targets.</param>
/// <param name="Trees">Where the metadata goes afterwards; null leaves it.</param>
internal sealed record Plan(IReadOnlyList<BlockMove> Moves, TreeArea? Trees)
{
    public static Plan Nothing { get; } = new([], null);

    public bool IsNothing => Moves.Count == 0 && Trees is null;

    /// <summary>The blocks of the files that it was to join, and found no better place for.</summary>
    public long UnplacedBlocks { get; init; }

    public long MovedBlocks => Moves.Sum(move => move.Length);

    /// <summary>Drops the moves that go nowhere, and sorts the rest.</summary>
    public static Plan Of(List<BlockMove> moves, TreeArea? trees)
    {
        moves.RemoveAll(move => move.From == move.To);
        moves.Sort((left, right) => left.To.CompareTo(right.To));
        return new Plan(moves, trees);
    }
}
