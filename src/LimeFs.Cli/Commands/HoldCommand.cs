using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Holds;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class HoldCommand
{
    public static CliCommand Create()
    {
        var folders = new Argument<string[]>("FOLDER")
        {
            Description = "A folder on a mounted volume or a pool. A hold covers its whole tree. There may be several.",
            Arity = ArgumentArity.OneOrMore,
        };
        var from = CommonOptions.Read("--from", "TIME", "Keep the footage from here on.", TimeText.Parse);
        var to = CommonOptions.Read("--to", "TIME", "Keep it up to here, which may be yet to come.", TimeText.Parse);
        var note = new Option<string>("--note") { Description = "Say what it is kept for.", HelpName = "TEXT" };
        var length = CommonOptions.Read("--for", "DURATION", "End the hold this long from now.", DurationText.Parse);
        var files = new Option<bool>("--files") { Description = "Print the paths of a hold's files." };
        var zero = new Option<bool>("--null") { Description = "End each path with a zero byte, for xargs -0." };
        var release = new Option<bool>("--release") { Description = "End a hold. It asks if a rule could delete." };
        var id = CommonOptions.Read("--id", "ID", "Say which hold, if there are several.", HoldId.Parse);
        var dryRun = new Option<bool>("--dry-run") { Description = "Say what would happen, and change nothing." };
        var yes = new Option<bool>("--yes") { Description = "Do not ask before releasing." };
        var json = CommonOptions.Json();

        return new CliCommand("hold", "Keep the footage of a span of time from every rule.")
        {
            Arguments = { folders },
            Options = { from, to, note, length, files, zero, release, id, dryRun, yes, json },
            Details = $"With no option it lists the holds at and under the folder. {TimeText.Help}",
            Examples =
            [
                "limefs hold /mnt/video/cameras --from 'yesterday 23:40' --to 00:20 --note 'Broken window' --for 90d",
                "limefs hold /mnt/video/cameras --files --id 4f09c2 > window.list",
                "limefs hold /mnt/video/cameras --release --id 4f09c2",
            ],
        }.Runs(parsed =>
        {
            bool Has(params Option[] options) => options.Any(option => parsed.GetResult(option) is { Implicit: false });
            bool sets = Has(from, to, note, length);
            string? misuse = new[] { sets, Has(files), Has(release) }.Count(chosen => chosen) > 1
                ? "Choose one of --from with --to, --files and --release."
                : sets && !(Has(from) && Has(to)) ? "A hold needs both --from and --to. '--to now' ends it here."
                : Has(id) && !Has(files, release) ? "--id goes with --files or --release."
                : Has(zero) && (!Has(files) || Has(json)) ? "--null goes with --files, and not with --json."
                : Has(dryRun, yes) && !sets && !Has(release) ? "Give --from and --to, or --release."
                : null;
            var hold = misuse is not null ? throw new UsageException(misuse)
                : sets ? Ask(parsed.GetValue(from), parsed.GetValue(to), parsed.GetValue(length), parsed.GetValue(note))
                : null;
            var tree = new HeldTree(
                parsed.GetRequiredValue(folders).Select(RawArguments.BytesOf), fillsBranches: sets && !Has(dryRun));
            var actions = new HoldActions(tree, new HoldOutput(parsed.GetValue(json)));
            if (hold is not null)
            {
                actions.Set(hold, parsed.GetValue(dryRun));
            }
            else if (parsed.GetValue(release))
            {
                actions.Release(parsed.GetValue(id), parsed.GetValue(dryRun), parsed.GetValue(yes));
            }
            else if (parsed.GetValue(files))
            {
                actions.PrintFiles(parsed.GetValue(id), parsed.GetValue(zero));
            }
            else
            {
                actions.List();
            }

            return ExitCodes.Success;
        });
    }

    private static Hold Ask(DateTimeOffset? from, DateTimeOffset? to, TimeSpan? length, string? note)
    {
        var (start, end) = (from.GetValueOrDefault(), to.GetValueOrDefault());
        var hold = new Hold(HoldId.New(), Math.Max(0, start.ToUnixTimeMilliseconds()), end.ToUnixTimeMilliseconds())
        {
            Length = length,
            Note = RawArguments.RequireText(note ?? ""),
        };
        string? fault = end < start
            ? $"--from is {TimeText.Format(start)}, which is after --to, {TimeText.Format(end)}. "
                + "A time alone is today's: for last night write 'yesterday 22:00'."
            : hold.FindFault() ?? (end - DateTimeOffset.UtcNow > length
                ? $"--for counts from now, and would end the hold before --to, {TimeText.Format(end)}. Give more."
                : null);
        return fault is null ? hold : throw new UsageException(fault);
    }
}
