using System.CommandLine;
using System.Text.Json;
using LimeFs.Check;
using LimeFs.Check.Extraction;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Rescue;
using LimeFs.Cli.Spooling;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class ExtractCommand
{
    public static CliCommand Create()
    {
        Argument<string> image = CommonOptions.Image();
        var destination = new Argument<string>("DEST")
        {
            Description = "A folder on another disk. It is made if it is missing.",
        };
        var paths = new Argument<string[]>("PATH")
        {
            Description = "Files or directories, from the volume's root. The default is everything.",
        };
        Option<bool> json = CommonOptions.Json();

        return new CliCommand("extract", "Copy files out of a volume without mounting it, however damaged it is.")
        {
            Arguments = { image, destination, paths },
            Options = { json },
            Details = """
                Files keep their paths under DEST, and those whose names are lost go to DEST/lost+found. IMAGE is
                only read. Nothing is written outside DEST, and nothing in it is replaced. Holes, hard links, modes,
                times, ACLs and user.* attributes are kept, and owners if you are root; set-id bits and devices
                are not. Whatever could not be saved is listed, and the exit code is then 1.
                """,
            Examples = ["limefs extract /dev/sdb1 rescued", "limefs extract video.img rescued /recordings/news.ts"],
        }.Runs((parsed, cancel) =>
        {
            string folder = RawArguments.RequireText(parsed.GetRequiredValue(destination));
            byte[][] wanted = [.. (parsed.GetValue(paths) ?? []).Select(RawArguments.BytesOf)];
            using var disk = RescueImage.Open(parsed.GetRequiredValue(image));
            using var device = OfflineSpool.View(disk);
            ExtractionReport report = ProgressBar.Run(
                "Extracting", show => VolumeExtractor.Extract(device, folder, wanted, new(show, cancel)));
            if (device.Missing is not null)
            {
                var spooled = new Omission([(byte)'/'], "whatever was only in the spool, which cannot be used");
                report = report with { Omissions = [.. report.Omissions, spooled] };
            }

            if (parsed.GetValue(json))
            {
                JsonOutput.Print(writer => WriteJson(writer, report));
            }
            else
            {
                Print(report, folder);
            }

            return report.IsComplete ? ExitCodes.Success : ExitCodes.Standard.Failure;
        });
    }

    private static void Print(ExtractionReport report, string folder)
    {
        IEnumerable<string> lines =
        [
            .. report.Problems.Select(problem => problem.ToString()),
            .. report.Omissions.Select(omission => $"{NameText.ForTerminal(omission.Path)}: {omission.Reason}"),
            $"Saved {Wording.Count(report.Files, "file")}, {ByteSize.Format(report.Bytes)}, in {folder}."
                + (report.IsComplete ? "" : " The lines above say what is missing or in doubt."),
        ];
        foreach (string line in lines)
        {
            Terminal.Print(NameText.ForTerminal(line));
        }
    }

    private static void WriteJson(Utf8JsonWriter json, ExtractionReport report)
    {
        json.WriteBoolean("complete", report.IsComplete);
        json.WriteNumber("files", report.Files);
        json.WriteNumber("bytes", report.Bytes);
        json.WriteObjects("problems", report.Problems, problem => FsckOutcome.WriteProblem(json, problem));
        json.WriteObjects("not_saved", report.Omissions, omission =>
        {
            json.WriteName("path", omission.Path);
            json.WriteString("reason", omission.Reason);
        });
    }
}
