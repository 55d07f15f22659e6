namespace LimeFs.Core.Metadata;

/// <summary>What buffered writes will take when they are written out.</summary>
/// <param name="NewBlocks">For holes.</param>
/// <param name="ReplacingBlocks">For blocks that are written anew, each of which frees the old one.</param>
/// <param name="Pages">All pages, those written in place too.</param>
/// <param name="Runs">The places in .ifile that will change.</param>
internal readonly record struct Claim(long NewBlocks = 0, long ReplacingBlocks = 0, long Pages = 0, long Runs = 0)
{
    public long Blocks => NewBlocks + ReplacingBlocks;

    public static Claim operator +(Claim left, Claim right) => new(
        left.NewBlocks + right.NewBlocks,
        left.ReplacingBlocks + right.ReplacingBlocks,
        left.Pages + right.Pages,
        left.Runs + right.Runs);

    public static Claim operator -(Claim left, Claim right) => new(
        left.NewBlocks - right.NewBlocks,
        left.ReplacingBlocks - right.ReplacingBlocks,
        left.Pages - right.Pages,
        left.Runs - right.Runs);
}
