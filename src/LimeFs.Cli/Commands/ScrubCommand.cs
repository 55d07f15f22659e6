using System.CommandLine;
using LimeFs.Cli.Cleaning;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Scrubbing;
using LogFs.Cleaner.Power;

namespace LimeFs.Cli.Commands;

internal static class ScrubCommand
{
    private const int SomethingLost = 1;

    // EX_TEMPFAIL of sysexits.h. A scrub that has not ended must not pass for one that found nothing.
    private const int OnBattery = 75;

    // Asking some batteries is slow.
    private const long PowerCheckMilliseconds = 1000;

    public static CliCommand Create()
    {
        var target = CommonOptions.ImageOrFolder();
        var whenCharging = new Option<bool>("--when-charging")
        {
            Description = "Do nothing on battery, and stop if the charger is unplugged.",
        };
        var json = CommonOptions.Json();

        string onBattery = $"{OnBattery} if --when-charging has stopped it";
        return new CliCommand("scrub", "Read a whole volume, mend what has a second copy, and name the damaged files.")
        {
            Arguments = { target },
            Options = { whenCharging, json },
            ExitCodes = ExitCodes.Scrub,
            Details = $"""
                It exits with 0 if nothing is lost, {SomethingLost} if something is, and {onBattery}.
                A mounted volume is scrubbed by its daemon, for root or the mount's owner, and gives way to recorders
                and players. It is safe to stop at any moment, and the next run carries on.
                Data that came from format 1 gets its checksums. 'limefs status' shows the result afterwards.
                """,
            Examples =
            [
                "limefs scrub /mnt/video",
                "limefs scrub --json /dev/sdb1",
                "limefs scrub --when-charging /mnt/card",
            ],
        }.Runs((parsed, cancellation) =>
        {
            string path = parsed.GetRequiredValue(target);
            var charger = parsed.GetValue(whenCharging) ? CleanCommand.FindPowerSupply() : null;
            if (Scrub(path, charger, cancellation) is not { } report)
            {
                CleaningTarget.RequireExists(path);
                ScrubReport.PrintOnBattery(parsed.GetValue(json));
                return OnBattery;
            }

            report.Print(parsed.GetValue(json));
            return report.HasLosses ? SomethingLost : ExitCodes.Success;
        });
    }

    /// <summary>Null if it was on battery.</summary>
    private static ScrubReport? Scrub(string path, PowerSupply? charger, CancellationToken cancellation)
    {
        if (charger?.IsOnBattery() == true)
        {
            return null;
        }

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        long nextCheck = 0;
        void CheckPower()
        {
            if (charger is not null && Environment.TickCount64 >= nextCheck)
            {
                nextCheck = Environment.TickCount64 + PowerCheckMilliseconds;
                if (charger.IsOnBattery())
                {
                    stop.Cancel();
                }
            }
        }

        try
        {
            return new ScrubReport(ProgressBar.Run("Scrubbing", showShare => ScrubTarget.Scrub(
                path,
                share =>
                {
                    showShare(share);
                    CheckPower();
                },
                stop.Token)));
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return null;
        }
    }
}
