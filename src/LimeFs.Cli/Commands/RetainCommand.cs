using System.CommandLine;
using System.Text;
using LimeFs.Cli.Folders;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class RetainCommand
{
    public static CliCommand Create()
    {
        var folder = new Argument<string>("FOLDER")
        {
            Description = "A folder on a mounted volume. A rule covers its whole tree.",
        };
        var maxSize = CommonOptions.Size("--max-size", "Delete the oldest files when the tree takes more than this.");
        var maxAge = CommonOptions.Read(
            "--max-age", "DURATION", "Delete files that were last written longer ago.", DurationText.Parse);
        var keepFree = CommonOptions.SizeOrPercent(
            "--keep-free", "When the volume has less free, delete the oldest files of all folders with this option.");
        var minAge = CommonOptions.Read(
            "--min-age",
            "DURATION",
            "Never delete a file that was written more recently, even if the volume fills.",
            DurationText.Parse);
        var match = new Option<string[]>("--match")
        {
            Description = "Delete only files whose names fit, such as '*.ts'. It may be repeated.",
            HelpName = "GLOB",
        };
        var namesakes = new Option<string[]>("--namesakes")
        {
            Description = "With a.ts also delete a.json and a.ts.json, for endings such as json,jpg.",
            HelpName = "ENDINGS",
        };
        var order = CommonOptions.Choice(
            "--order",
            "Which file is the oldest: the one recorded first (the default), or the one made first on this volume.",
            "recorded",
            "made");
        var off = new Option<bool>("--off") { Description = "Remove the folder's rule." };
        var dryRun = new Option<bool>("--dry-run")
        {
            Description = "Say what would be deleted at once, and change nothing.",
        };
        var yes = new Option<bool>("--yes") { Description = "Do not ask before deleting." };
        var json = CommonOptions.Json();

        return new CliCommand("retain", "Have the volume delete a folder's oldest recordings, so that it never fills.")
        {
            Arguments = { folder },
            Options = { maxSize, maxAge, keepFree, minAge, match, namesakes, order, off, dryRun, yes, json },
            Details = """
                With no option it shows the rules at and under the folder. Otherwise the options replace the
                folder's rule, which the volume stores and enforces whenever it is mounted. If that would delete
                anything at once, it asks first. Only root or the folder's owner may set a rule.

                A rule never deletes a file that is open, held, hard-linked, or marked with chattr +i
                or +a, nor one that the rule's owner could not delete. It spares names with a leading dot unless
                --match names them. --min-age and --match protect from all rules.
                Do not use it with a recorder that keeps a database of its recordings, such as Frigate.
                """,
            Examples =
            [
                "limefs retain /mnt/video/cameras --keep-free 5% --min-age 1d",
                "limefs retain /mnt/video/cameras/street --max-size 500G --max-age 30d --match '*.ts'",
                "limefs retain /mnt/video",
                "limefs retain /mnt/video/cameras/street --off",
            ],
        }.Runs(parsed =>
        {
            var rule = new RetentionRule
            {
                MaxBytes = parsed.GetValue(maxSize),
                MaxAge = parsed.GetValue(maxAge),
                KeepFree = parsed.GetValue(keepFree),
                MinAge = parsed.GetValue(minAge),
                Patterns = [.. (parsed.GetValue(match) ?? []).Select(RawArguments.BytesOf)],
                Namesakes = [.. (parsed.GetValue(namesakes) ?? []).SelectMany(EndingsIn)],
                Order = parsed.GetValue(order) == "made" ? RuleOrder.Made : RuleOrder.Recorded,
            };
            bool hasTerms = rule is not { HasLimit: false, MinAge: null, Patterns: [], Namesakes: [] };
            bool isChange = hasTerms || parsed.GetValue(off);
            var asksToAct = parsed.GetValue(dryRun) || parsed.GetValue(yes);
            string? misuse = hasTerms && parsed.GetValue(off) ? "--off removes the whole rule, and takes no limit."
                : !hasTerms && parsed.GetValue(order) is not null ? "--order needs a limit, such as --keep-free 5%."
                : !isChange && asksToAct ? "Give a limit, such as --keep-free 5%, or --off."
                : rule.FindFault(long.MaxValue);
            string path = misuse is null ? parsed.GetRequiredValue(folder) : throw new UsageException(misuse);
            using var daemon = Connect(path);
            var output = new RetainOutput(path, parsed.GetValue(json));
            if (isChange)
            {
                Change(daemon, hasTerms ? rule : null, parsed.GetValue(dryRun), parsed.GetValue(yes), output);
            }
            else
            {
                output.PrintRules(daemon.GetRules(mayRead: true));
            }

            return ExitCodes.Success;
        });
    }

    private static IEnumerable<byte[]> EndingsIn(string list) =>
        RawArguments.RequireText(list).Split(',', StringSplitOptions.TrimEntries)
            .Select(ending => Encoding.UTF8.GetBytes(ending.StartsWith('.') ? ending[1..] : ending));

    private static MountClient Connect(string path) => !Directory.Exists(path)
        ? throw new LimeFsException(
            $"{path} is not a folder. Name the folder on a mounted volume that holds the recordings.")
        : MountClient.TryOpen(path) ?? throw new LimeFsException(Pool.BranchesOf(RawArguments.BytesOf(path)) is null
            ? $"{path} is not on a LimeFs mount. Mount the volume, and name a folder on it."
            : $"{path} is on a pool, and each volume has its own rules. Name the folder on each branch in turn.");

    private static void Change(
        MountClient daemon, RetentionRule? rule, bool isDryRun, bool isAgreed, RetainOutput output)
    {
        if (!isDryRun && daemon.Identify().IsReadOnly)
        {
            throw new LimeFsException($"{daemon.Mount.MountPoint} is read-only. Remount it writable to change a rule.");
        }

        // The daemon of release 0.2 has one order, and the preview says so.
        var listing = daemon.GetRules(mayRead: false);
        if (!listing.KnowsOrders && rule?.Namesakes.Count > 0)
        {
            throw new LimeFsException("The daemon is older than --namesakes. Unmount the volume and mount it again.");
        }

        rule = listing.KnowsOrders || rule is null ? rule : rule with { Order = RuleOrder.Made };
        var preview = daemon.PreviewRule(rule, listing.KnowsOrders);
        output.PrintPreview(rule, listing.Rules.Find(old => old.Path is []), preview);
        if (!isDryRun)
        {
            if (preview.Files > 0 && !isAgreed)
            {
                Confirm(preview);
            }

            daemon.SetRule(rule);
        }

        output.PrintOutcome(rule, preview, isDryRun);
    }

    private static void Confirm(RulePreview preview)
    {
        string loss = $"{Plural.Of(preview.Files, "file")} ({ByteSize.Format(preview.Bytes)})";
        Confirmation.Require($"Delete {loss} for good?", $"{loss} would be deleted at once");
    }
}
