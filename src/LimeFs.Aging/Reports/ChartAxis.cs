using System.Globalization;

namespace LimeFs.Aging.Reports;

/// <summary>An axis from one round value to another.</summary>
internal sealed record ChartAxis(IReadOnlyList<double> Ticks, bool IsLogarithmic)
{
    // Beyond this ratio between the lines, a linear axis flattens the better ones into one.
    private const double LargestLinearRatio = 20;

    public static ChartAxis Linear(double least, double most, double smallestStep = 1e-5)
    {
        var rough = Math.Max((most - least) / 5, smallestStep);
        var unit = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        var step = unit * (rough / unit) switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 10 };
        var last = Math.Max(1, Math.Ceiling((most / step) - 1e-9));
        var first = Math.Min(last - 1, Math.Floor((least / step) + 1e-9));
        var ticks = Enumerable.Range(0, (int)(last - first) + 1).Select(tick => (first + tick) * step);
        return new ChartAxis([.. ticks], IsLogarithmic: false);
    }

    /// <summary>An axis for counts, from zero or logarithmic, or for shares, shown close up below 1.</summary>
    public static ChartAxis For(IReadOnlyList<double> values, bool areShares)
    {
        var (least, most) = (values.Min(), values.Max());
        if (areShares)
        {
            return Linear(least, Math.Max(1, most));
        }

        if (least < 1 || most < least * LargestLinearRatio)
        {
            return Linear(0, most, smallestStep: 0.01);
        }

        var first = (int)Math.Floor(Math.Log10(least));
        var powers = Enumerable.Range(first, (int)Math.Ceiling(Math.Log10(most)) - first + 1);
        return new ChartAxis([.. powers.Select(power => Math.Pow(10, power))], IsLogarithmic: true);
    }

    public static string Label(double tick) => tick.ToString("#,0.#####", CultureInfo.InvariantCulture);

    /// <summary>Where a value lies, from 0 at the first tick to 1 at the last.</summary>
    public double ShareOf(double value) =>
        IsLogarithmic
            ? Math.Log(value / Ticks[0]) / Math.Log(Ticks[^1] / Ticks[0])
            : (value - Ticks[0]) / (Ticks[^1] - Ticks[0]);
}
