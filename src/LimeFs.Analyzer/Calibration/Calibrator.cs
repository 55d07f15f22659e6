using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Text;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using Tmds.Linux;

namespace LimeFs.Analyzer.Calibration;

/// <summary>Finds what gaps cost a drive by timing reads over them (Zhu 3.3). It only reads.</summary>
public sealed class Calibrator
{
    internal const long TransferBlocks = 256;

    private const long FewestBlocks = 2048;
    private const int Distances = 24;
    private const int Rounds = 32;
    private const int TransferReads = 64;

    private readonly ITimedReader _drive;
    private readonly Random _random;
    private readonly long[] _ends;

    internal Calibrator(ITimedReader drive, Random random)
    {
        _drive = drive;
        _random = random;
        _ends = [.. drive.Readable.Select(range => range.End)];
    }

    private BlockRange Span => BlockRange.Between(_drive.Readable[0].Start, _ends[^1]);

    /// <param name="path">A block device, or a file with data in it.</param>
    /// <param name="onProgress">Told the share done.</param>
    public static CalibrationResult Run(byte[] path, Action<double> onProgress)
    {
        var name = NameText.ForTerminal(path);
        try
        {
            if (PosixFiles.Status(path).IsDirectory)
            {
                throw new LimeFsException($"{name} is a folder. Name a block device, or a large file on the drive.");
            }

            using var target = new Target(path, LibC.O_DIRECT);
            using var drive = new DirectReader(target);
            return drive.Readable.Sum(range => range.Length) >= FewestBlocks

                // Fresh places on every run, or the drive's cache would answer.
                ? new Calibrator(drive, new Random()).Measure(Path.GetFileName(name), onProgress)
                : throw new LimeFsException(
                    $"{name} holds less than {ByteSize.Format(Blocks.ToBytes(FewestBlocks))} of written, " +
                    "uncompressed data, too little to time. Name the block device, or a larger file without holes.");
        }
        catch (IOException failure)
        {
            throw new LimeFsException(
                failure.HResult == LibC.EINVAL
                    ? $"{name} cannot be read past the page cache in blocks of 4 KiB, so timings would mean nothing. "
                        + "Name a disk whose sectors are no larger, or a file on one."
                    : $"Cannot read '{name}': {failure.Message.TrimEnd('.')}. Check the path; " +
                        "a block device needs root.",
                failure);
        }
    }

    internal CalibrationResult Measure(string name, Action<double> onProgress)
    {
        // Evenly spaced in √d, as the fit is. Timing them in rounds spreads a slow moment over all of them.
        var gaps = Enumerable.Range(0, Distances + 1)
            .Select(step => (long)(0.9 * Span.Length * Math.Pow((double)step / Distances, 2)))
            .ToArray();
        var timings = gaps.Select(_ => new List<GapTiming>()).ToArray();
        for (var round = 0; round < Rounds; round++)
        {
            for (var step = 0; step < gaps.Length; step++)
            {
                timings[step].Add(TimeGap(gaps[step]));
            }

            onProgress((round + 1.0) / Rounds);
        }

        // What a read costs with no gap is not the gap's doing.
        var baseSeconds = Quantile(timings[0].Select(timing => timing.Seconds), 0.5);
        var points = timings[1..]
            .Select(Typical)
            .Select(point => point with { Seconds = point.Seconds - baseSeconds })
            .ToList();

        // The wait for the platter is uniform over one rotation, so the middle half of the timings spans half of one.
        var rotationSeconds = 2 * Quantile(timings[1..].Select(MiddleHalfSeconds), 0.5);
        var fit = SeekCurveFit.Of(points);
        return new CalibrationResult(name, fit, Span.Length, rotationSeconds, TimeTransfer(), Distances * Rounds);
    }

    private static double Quantile(IEnumerable<double> values, double share)
    {
        var sorted = values.Order().ToArray();
        return sorted[(int)(share * sorted.Length)];
    }

    private static double MiddleHalfSeconds(List<GapTiming> timings)
    {
        var seconds = timings.Select(timing => timing.Seconds);
        return Quantile(seconds, 0.75) - Quantile(seconds, 0.25);
    }

    /// <summary>The mean without the quickest and slowest eighth: cache hits and other programs' doing.</summary>
    private static GapTiming Typical(List<GapTiming> timings)
    {
        var kept = timings.OrderBy(timing => timing.Seconds).Take((timings.Count / 8)..^(timings.Count / 8)).ToList();
        double meanRoot = kept.Average(timing => Math.Sqrt(timing.DistanceBlocks));
        return new GapTiming(Math.Pow(meanRoot, 2), kept.Average(timing => timing.Seconds));
    }

    private GapTiming TimeGap(long gapBlocks)
    {
        var from = ReadableFrom(Span.Start + _random.NextInt64(Span.Length - gapBlocks - 1), 1);
        var to = ReadableFrom(Math.Min(from.End + gapBlocks, Span.End - 1), 1);
        _drive.TimeRead(from);
        return new GapTiming(Math.Abs(to.Start - from.End), _drive.TimeRead(to));
    }

    private double TimeTransfer()
    {
        // From the middle, where a drive's rate is near its mean.
        var rates = new List<double>();
        for (var next = Span.Start + (Span.Length / 2); rates.Count < TransferReads && next < Span.End;)
        {
            var range = ReadableFrom(next, TransferBlocks);
            rates.Add(Blocks.ToBytes(range.Length) / Math.Max(_drive.TimeRead(range), 1e-6));
            next = range.End;
        }

        return Quantile(rates, 0.5);
    }

    /// <summary>Up to so many blocks, from the first readable one at or after <paramref name="block"/>.</summary>
    private BlockRange ReadableFrom(long block, long blocks)
    {
        var index = Array.BinarySearch(_ends, block + 1);
        var range = _drive.Readable[index >= 0 ? index : ~index];
        return range.Intersect(new BlockRange(Math.Max(block, range.Start), blocks));
    }
}
