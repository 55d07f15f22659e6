using System.CommandLine;
using LimeFs.Aging.Reports;
using LimeFs.Cli.Aging;
using LimeFs.Cli.Frame;

namespace LimeFs.Cli.Commands;

internal static class AgeCommand
{
    public static CliCommand Create() =>
        new("age", "Age any mounted filesystem with real files, and measure it as it goes.")
        {
            Details = """
                A workload runs in a new folder, DIR/limefs-age, and deletes only what it made there.
                On Ctrl-C or a full disk it stops, reports what it has measured, and exits with 130 or 1.
                """,
            Examples =
            [
                "limefs age pvr --scale 1/100 --files 600 --writers 4 /mnt/video",
                "limefs age git ~/src/project /mnt/test",
            ],
            Subcommands =
            {
                new AgeWorkloadCommand("pvr").Create(
                    "Record and delete video on a nearly full volume (de Nijs et al.).",
                    """
                    Recordings have from 500 MB to 5 GB, times --scale. Writers and readers take turns in one thread.
                    Before a recording starts, others are deleted until the free share will be left when it ends.
                    """,
                    "limefs age pvr --scale 1/100 --files 600 --writers 4 --sync-every 10 /mnt/video",
                    "limefs age pvr --preset frigate --verify --html aging.html /mnt/video"),
                new AgeWorkloadCommand("git").Create(
                    "Check out a repository's commits in turn, and time reading the tree (Conway et al.).",
                    "It follows first parents from the oldest commit. Files get their real names and sizes.",
                    "limefs age git --commits 2000 --fresh /mnt/spare ~/src/project /mnt/test"),
                new AgeWorkloadCommand("snapshots").Create(
                    "Replay nightly listings of a tree, or ten months of home directories (Smith and Seltzer).",
                    "With no listings it generates the paper's workload, which is meant for a volume of about 502 MiB.",
                    "limefs age snapshots --take /home > monday.txt",
                    "limefs age snapshots monday.txt tuesday.txt /mnt/test"),
                new AgeWorkloadCommand("mixed").Create(
                    "Create small, medium and large files, then update them at random.",
                    """
                    standard: 5, 20 and 75 MiB of small, medium and large files; 1.25 MiB of updates.
                    coarse:   the same without small files and small updates.
                    small:    10 MiB of small files, a fifth of it deleted; 5 MiB of updates.
                    medium:   the same with medium files.
                    """,
                    "limefs age mixed --preset coarse /mnt/test"),
                new AgeWorkloadCommand("replay").Create(
                    "Run a workload that was saved with --record.",
                    "The whole file is checked first. No path in it can leave the workload's folder.",
                    "limefs age replay workload.txt /mnt/test"),
                CreatePlot(),
            },
        };

    private static CliCommand CreatePlot()
    {
        var files = new Argument<string[]>("REPORT")
        {
            Description = "What 'limefs age' or 'limefs sim' printed with --json.",
            Arity = ArgumentArity.OneOrMore,
        };
        var reporting = new ReportOptions();
        var command = new CliCommand("plot", "Put the runs of saved reports side by side.")
        {
            Examples = ["limefs age plot --html aging.html limefs.json ext4.json"],
            Arguments = { files },
        };
        Array.ForEach(reporting.All, command.Add);
        return command.Runs(parsed =>
        {
            reporting.Check(parsed);
            reporting.Print(parsed, AgingJson.Read(parsed.GetRequiredValue(files)));
            return ExitCodes.Success;
        });
    }
}
