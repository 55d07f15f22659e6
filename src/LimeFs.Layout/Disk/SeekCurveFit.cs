namespace LimeFs.Layout.Disk;

/// <summary>The least-squares fit of a + b√d to timings (Zhu 3.3), and how good it is.</summary>
/// <param name="Curve">a and b. Noise can make either negative.</param>
/// <param name="RSquared">The share of the timings' variance that the curve explains.</param>
/// <param name="ResidualSeconds">The standard deviation of what it leaves unexplained.</param>
/// <param name="SlopeStandardError">The standard error of b.</param>
public readonly record struct SeekCurveFit(
    SeekCurve Curve, double RSquared, double ResidualSeconds, double SlopeStandardError)
{
    /// <summary>Fits at least three timings, of at least two distances.</summary>
    public static SeekCurveFit Of(IReadOnlyCollection<GapTiming> timings)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(timings.Count, 3);
        var meanRoot = timings.Average(timing => Math.Sqrt(timing.DistanceBlocks));
        var meanSeconds = timings.Average(timing => timing.Seconds);
        double rootSpread = 0, timeSpread = 0, jointSpread = 0;
        foreach (var timing in timings)
        {
            var root = Math.Sqrt(timing.DistanceBlocks) - meanRoot;
            var seconds = timing.Seconds - meanSeconds;
            rootSpread += root * root;
            timeSpread += seconds * seconds;
            jointSpread += root * seconds;
        }

        ArgumentOutOfRangeException.ThrowIfZero(rootSpread, nameof(timings));
        var slope = jointSpread / rootSpread;
        var unexplained = Math.Max(0, timeSpread - (slope * jointSpread));
        var residualSeconds = Math.Sqrt(unexplained / (timings.Count - 2));
        return new SeekCurveFit(
            new SeekCurve(meanSeconds - (slope * meanRoot), slope),
            timeSpread > 0 ? 1 - (unexplained / timeSpread) : 0,
            residualSeconds,
            residualSeconds / Math.Sqrt(rootSpread));
    }
}
