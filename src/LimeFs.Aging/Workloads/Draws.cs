namespace LimeFs.Aging.Workloads;

/// <summary>The distributions that workloads draw from.</summary>
internal static class Draws
{
    public static double NextNormal(this Random random, double mean, double deviation)
    {
        var radius = Math.Sqrt(-2 * Math.Log(1 - random.NextDouble()));
        return mean + (deviation * radius * Math.Cos(Math.Tau * random.NextDouble()));
    }

    public static long NextLogNormal(this Random random, double median, double logDeviation, long most) =>
        (long)Math.Clamp(median * Math.Exp(random.NextNormal(0, logDeviation)), 1, Math.Max(1, most));

    /// <summary>Removes any one item, in constant time. The order of the rest changes.</summary>
    public static T TakeAny<T>(this Random random, List<T> items)
    {
        var index = random.Next(items.Count);
        var item = items[index];
        items[index] = items[^1];
        items.RemoveAt(items.Count - 1);
        return item;
    }
}
