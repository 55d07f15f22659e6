using System.CommandLine;
using LimeFs.Analyzer;
using LimeFs.Analyzer.Profiles;
using LimeFs.Analyzer.Reports;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;

namespace LimeFs.Cli.Commands;

internal static class AnalyzeCommand
{
    private const int DefaultTop = 10;

    public static CliCommand Create()
    {
        var target = new Argument<string>("IMAGE|DIR")
        {
            Description = "A LimeFs image or device, or a folder or file on LimeFs or a filesystem with FIEMAP.",
        };
        var top = NumberOptions.Count(
            "--top", $"List the N worst files. The default is {DefaultTop}.", least: 0, int.MaxValue);
        var all = new Option<bool>("--all") { Description = "List every file." };
        var minSize = CommonOptions.Size("--min-size", "List no file smaller than this.");
        var extents = new Option<bool>("--extents") { Description = "List each file's extents too, in bytes." };
        var disk = CommonOptions.Disk();
        var json = CommonOptions.Json();
        var csv = new Option<bool>("--csv") { Description = "Print the listed files as CSV." };
        var html = new Option<string>("--html")
        {
            Description = "Also write a self-contained page with a block map of all files.",
            HelpName = "FILE",
        };
        return new CliCommand("analyze", "Say which files are fragmented, what that costs, and what to do about it.")
        {
            Examples =
            [
                "limefs analyze video.img",
                "limefs analyze /srv/video --disk video --html layout.html",
                "limefs analyze video.img --json --all --extents",
            ],
            Details = """
                Files are listed by the delay that their gaps add to a read. The summary always covers all files.
                Seeks, speed and delay are modelled on the drive that --disk names. The walk stays on one
                filesystem, follows no symbolic link and counts hard links once. It needs no root.
                """,
            Arguments = { target },
            Options = { top, all, minSize, extents, disk, json, csv, html },
        }.Runs(parsed =>
        {
            Refuse(parsed.GetValue(top) is not null && parsed.GetValue(all), "Give --top or --all, not both.");
            Refuse(parsed.GetValue(json) && parsed.GetValue(csv), "Give --json or --csv, not both.");
            int? listedFiles = parsed.GetValue(all) ? null : parsed.GetValue(top) ?? DefaultTop;
            var selection = new FileSelection(listedFiles, parsed.GetValue(minSize) ?? 0, parsed.GetValue(extents));

            var path = RawArguments.BytesOf(parsed.GetRequiredValue(target));
            OutputFile.Check(parsed.GetValue(html), OutputKind.Page, input: path);

            var report = LayoutAnalyzer.Analyze(path, DiskProfileFile.Load(parsed.GetValue(disk)));
            OutputFile.Write(parsed.GetValue(html), page => HtmlReport.Write(page, report, selection.MinSizeBytes));

            using var output = Console.OpenStandardOutput();
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(writer => JsonReport.Write(writer, report, selection));
            }
            else if (parsed.GetValue(csv))
            {
                CsvReport.Write(output, report, selection);
                if (report.Skipped.Count > 0)
                {
                    Messages.Print($"{report.Skipped.Count} skipped. --json lists them.");
                }
            }
            else
            {
                using var text = new StreamWriter(output, bufferSize: 1 << 16);
                TerminalReport.Write(text, report, selection, Terminal.Columns);
            }

            return ExitCodes.Success;
        });
    }

    private static void Refuse(bool isWrong, string message)
    {
        if (isWrong)
        {
            throw new UsageException(message);
        }
    }
}
