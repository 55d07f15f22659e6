using System.CommandLine;
using LimeFs.Analyzer.Calibration;
using LimeFs.Analyzer.Profiles;
using LimeFs.Analyzer.Reports;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Commands;

internal static class CalibrateCommand
{
    private const double GoodRSquared = 0.8;

    public static CliCommand Create()
    {
        var target = new Argument<string>("DEVICE|FILE")
        {
            Description = "A block device, or a large file on the drive.",
        };
        var json = new Option<bool>("--json")
        {
            Description = "Print only the profile, without the summary on standard error.",
        };
        return new CliCommand("calibrate", "Time a drive's seeks, and print a profile for --disk.")
        {
            Examples = ["limefs calibrate /dev/sdb > drive.json"],
            Details = $"""
                It only reads: about 1,600 blocks and 64 MiB in a row. Keep the drive quiet meanwhile.
                It fits a + b√d to the time that a gap of d blocks costs. Power is not measured.

                A profile is one JSON object. It may have a "name", and takes the figures that it lacks from its
                "base": {DiskProfileFile.BuiltInNames}. The figures are:
                {ListProfileKeys()}
                """,
            Arguments = { target },
            Options = { json },
        }.Runs(parsed =>
        {
            var path = RawArguments.BytesOf(parsed.GetRequiredValue(target));
            var result = ProgressBar.Run("Timing reads", onProgress => Calibrator.Run(path, onProgress));
            JsonOutput.Print(result.WriteJson);
            if (!parsed.GetValue(json))
            {
                Summarize(result);
            }

            return ExitCodes.Success;
        });
    }

    private static void Summarize(CalibrationResult result)
    {
        var fit = result.Fit;
        string span = ByteSize.Format(Blocks.ToBytes(result.SpanBlocks));
        string rate = ByteSize.Format((long)result.BytesPerSecond);
        Messages.Print($"Timed {result.TimedGaps} gaps over {span}; sequential reads ran at {rate}/s.");
        Messages.Print(
            $"Fit: a = {fit.Curve.FixedSeconds:0.00e0} s, b = {fit.Curve.SecondsPerRootBlock:0.00e0} s, "
            + $"R² = {fit.RSquared:0.000}, residual {Durations.Format(fit.ResidualSeconds)}.");
        Messages.Print(
            !result.HasSeekCost
                ? "This device has no seek cost (under 1 ms at any distance): it is flash, or a cache answers for it."
            : fit.RSquared < GoodRSquared
                ? "The fit is poor. Try again while the drive is quiet, and on the whole device."
            : "The fit is good.");
        Messages.Print(
            $"Power is assumed, from the '{result.Base.Name}' profile. Save the JSON, and give its file to --disk.");
    }

    private static string ListProfileKeys()
    {
        var lines = ProfileField.All.Select(field => field.Key).Chunk(4).Select(keys => "  " + string.Join(", ", keys));
        return string.Join(",\n", lines);
    }
}
