using System.CommandLine;
using LimeFs.Cli.Cleaning;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;
using LogFs.Cleaner;
using LogFs.Cleaner.Power;
using LogFs.Cleaner.Reporting;

namespace LimeFs.Cli.Commands;

internal static class CleanCommand
{
    private const string PowerSupplyVariable = "LIMEFS_POWER_SUPPLY";

    public static CliCommand Create()
    {
        var target = new Argument<string?>("IMAGE|DIR")
        {
            Description = "An image file, a block device, or a folder on a mounted volume. "
                + "With --file on a mount it may be left out.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var files = new Option<string[]>("--file")
        {
            Description = "Join only these files, or the slow files in these folders. "
                + "In an image, paths start at its root.",
            HelpName = "PATH...",
            AllowMultipleArgumentsPerToken = true,
            Arity = ArgumentArity.OneOrMore,
        };
        var worst = NumberOptions.Count("--worst", "Join only the N worst files: the slow ones first, then by delay.");
        string[] strategyNames = [.. Enum.GetValues<CleaningStrategy>().Select(CleaningOutput.NameOf)];
        var strategy = CommonOptions.Choice("--strategy", "How to clean. Default: auto.", strategyNames);
        var free = CommonOptions.SizeOrPercent(
            "--free", "Stop once the free run at the end has grown by this much, or by this share of the volume.");
        var memory = CommonOptions.Size(
            "--memory",
            $"The most that the copy buffer may take. Default: {CleaningOptions.DefaultMemoryBytes >> 20}M.");
        var whenCharging = new Option<bool>("--when-charging")
        {
            Description = "Do nothing on battery, and stop if the charger is unplugged.",
        };
        var dryRun = new Option<bool>("--dry-run") { Description = "Print the plan and its cost, and write nothing." };
        var json = CommonOptions.Json();

        return new CliCommand("clean", "Gather a volume's free space, or defragment its files.")
        {
            Arguments = { target },
            Options = { files, worst, strategy, free, memory, whenCharging, dryRun, json },
            Details = $"""
                compact:    slides data toward the start, keeping its order.
                defragment: puts each file in one extent, in the order of a recursive read.
                plug:       fills holes with the data that lies last. It copies least, but may split files.
                auto:       does what 'limefs analyze' advises: joins the slow files, or one of these, or nothing.
                            It splits no file, and copies less on battery.

                Without --file the whole volume is looked at, whichever folder is named. A mounted one is cleaned by
                its daemon, in small steps, for root or the mount's owner; files that are being written are left alone.
                It is safe to stop at any moment, and the next run carries on.
                The power source is read from {PowerSupply.SystemFolder}, or from ${PowerSupplyVariable}.
                """,
            Examples =
            [
                "limefs clean --dry-run /mnt/video",
                "limefs clean --file /mnt/video/news.ts",
                "limefs clean --worst 10 video.img",
                "limefs clean --when-charging --free 5% /mnt/card",
            ],
        }.Runs((parsed, cancellation) =>
        {
            if (parsed.GetValue(memory) < CleaningOptions.MinMemoryBytes)
            {
                throw new UsageException(
                    $"--memory must be at least {ByteSize.Format(CleaningOptions.MinMemoryBytes)}.");
            }

            var power = FindPowerSupply();
            var strategyName = parsed.GetValue(strategy) ?? nameof(CleaningStrategy.Auto);
            var chosen = Enum.Parse<CleaningStrategy>(strategyName, ignoreCase: true);
            string[] named = parsed.GetValue(files) ?? [];
            var choosesFiles = named is not [] || parsed.GetValue(worst) is not null;
            bool freesSpace = parsed.GetValue(free) is not null
                || chosen is CleaningStrategy.Compact or CleaningStrategy.Plug;
            if (choosesFiles && freesSpace)
            {
                throw new UsageException(
                    "--file and --worst only defragment, and go with neither --free nor another strategy.");
            }

            var (path, paths) = parsed.GetValue(target) is { } given ? (given, named)
                : named is [] ? throw new UsageException($"{target.Name} is missing.")
                : ChosenFiles.FindTarget(named);
            var options = new CleaningOptions
            {
                Strategy = chosen,
                FreeBytes = parsed.GetValue(free) is { } amount
                    ? amount.BytesOf(amount.Share is null ? 0 : VolumeTarget.SizeBytes(path))
                    : null,
                WorstFiles = parsed.GetValue(worst),
                MemoryBytes = parsed.GetValue(memory) ?? CleaningOptions.DefaultMemoryBytes,
                DryRun = parsed.GetValue(dryRun),
                OnBattery = (chosen == CleaningStrategy.Auto || parsed.GetValue(whenCharging)) && power.IsOnBattery(),
            };
            var output = new CleaningOutput(parsed.GetValue(json), options.DryRun);
            Clean(path, paths, options, parsed.GetValue(whenCharging) ? power : null, output, cancellation);
            return ExitCodes.Success;
        });
    }

    public static PowerSupply FindPowerSupply() =>
        Environment.GetEnvironmentVariable(PowerSupplyVariable) is { Length: > 0 } folder
            ? new PowerSupply(folder)
            : new PowerSupply();

    private static void Clean(
        string path,
        string[] files,
        CleaningOptions options,
        PowerSupply? charger,
        CleaningOutput output,
        CancellationToken cancellation)
    {
        if (charger is not null && options.OnBattery)
        {
            // A mistyped path in a timer should not go unnoticed until the charger is next plugged in.
            CleaningTarget.RequireExists(path);
            output.PrintOnBattery();
            return;
        }

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        CleaningProgress reached = default;
        try
        {
            output.Print(ProgressBar.Run(options.DryRun ? "Planning" : "Cleaning", showShare => CleaningTarget.Clean(
                path,
                files,
                options,
                progress =>
                {
                    reached = progress;
                    showShare(progress.Share);
                    if (charger?.IsOnBattery() == true)
                    {
                        stop.Cancel();
                    }
                },
                stop.Token)));
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            output.PrintUnplugged(options.DryRun ? 0 : reached.MovedBytes);
        }
    }
}
