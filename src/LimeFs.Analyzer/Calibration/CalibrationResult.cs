using System.Text.Json;
using LimeFs.Analyzer.Profiles;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Calibration;

/// <summary>What timing a drive showed.</summary>
/// <param name="Name">For the profile.</param>
/// <param name="Fit">The time lost to a gap, by its length.</param>
/// <param name="SpanBlocks">The stretch of the drive that was read.</param>
/// <param name="RotationSeconds">Estimated from the spread of the timings.</param>
/// <param name="BytesPerSecond">The sequential rate.</param>
/// <param name="TimedGaps">How many timings the fit rests on.</param>
public sealed record CalibrationResult(
    string Name, SeekCurveFit Fit, long SpanBlocks, double RotationSeconds, double BytesPerSecond, int TimedGaps)
{
    // Half a rotation of the fastest drives made takes 2 ms. Flash loses a fraction of this.
    private const double LeastMechanicalSeconds = 0.001;

    public bool HasSeekCost => Fit.Curve.Seconds(SpanBlocks) >= LeastMechanicalSeconds;

    /// <summary>Reads cannot measure power, so that comes from the nearest built-in profile.</summary>
    public DiskProfile Base => HasSeekCost ? DiskProfiles.Video : DiskProfiles.Ssd;

    internal DiskProfile ToProfile()
    {
        var curve = Fit.Curve;
        var delay = HasSeekCost
            ? new SeekCurve(Math.Max(0, curve.FixedSeconds), Math.Max(0, curve.SecondsPerRootBlock))
            : default;
        var rotationSeconds = HasSeekCost ? Math.Min(RotationSeconds, 2 * delay.FixedSeconds) : 0;
        var seek = delay with { FixedSeconds = delay.FixedSeconds - (rotationSeconds / 2) };
        var skewSeconds = rotationSeconds > 0 ? Base.TrackSkewSeconds : 0;
        return Base with
        {
            Name = Name,
            TrackBytes = (long)Math.Round(BytesPerSecond * (rotationSeconds + skewSeconds)),
            TrackSkewSeconds = skewSeconds,
            RotationSeconds = rotationSeconds,
            MeanSeekSeconds = seek.MeanSeconds(SpanBlocks),
            Seek = seek,
            GapDelay = delay,
            TransferBytesPerSecond = Math.Round(BytesPerSecond),
        };
    }

    /// <summary>Writes a profile for <c>--disk</c>, and how it was found.</summary>
    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteString("base", Base.Name);
        DiskProfileFile.Write(json, ToProfile());
        json.WriteStartObject(DiskProfileFile.CalibrationKey);
        json.WriteBoolean("seek_cost", HasSeekCost);
        json.WriteNumber("a_seconds", Fit.Curve.FixedSeconds);
        json.WriteNumber("b_seconds", Fit.Curve.SecondsPerRootBlock);
        json.WriteNumber("b_standard_error", Fit.SlopeStandardError);
        json.WriteNumber("r_squared", Fit.RSquared);
        json.WriteNumber("residual_seconds", Fit.ResidualSeconds);
        json.WriteNumber("timed_gaps", TimedGaps);
        json.WriteNumber("span", Blocks.ToBytes(SpanBlocks));
        json.WriteEndObject();
    }
}
