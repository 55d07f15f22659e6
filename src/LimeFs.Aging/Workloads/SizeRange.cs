namespace LimeFs.Aging.Workloads;

/// <summary>Sizes that are drawn uniformly, both ends included.</summary>
public readonly record struct SizeRange(long LeastBytes, long MostBytes)
{
    public SizeRange Scaled(double factor) =>
        new((long)Math.Round(LeastBytes * factor), (long)Math.Round(MostBytes * factor));

    internal long Draw(Random random) => random.NextInt64(LeastBytes, MostBytes + 1);
}
