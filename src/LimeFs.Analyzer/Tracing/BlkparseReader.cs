using System.Globalization;
using System.Text.RegularExpressions;
using LimeFs.Analyzer.Input;
using LimeFs.Format;

namespace LimeFs.Analyzer.Tracing;

/// <summary>
/// Reads blkparse's default text: device, CPU, sequence, time, process, action, direction, and the action's details.
/// </summary>
internal static partial class BlkparseReader
{
    private const int SectorBytes = 512;
    private const long MostSectors = 1L << 52;
    private const long MostRequestSectors = 1L << 32;
    private const int ShownCharacters = 40;

    public static IEnumerable<TraceEvent> Read(IEnumerable<TextLine> lines, string source)
    {
        string? device = null;
        bool sawEvent = false, sawRequest = false;
        foreach (var line in lines)
        {
            var match = EventLine().Match(line.Text);
            if (!match.Success)
            {
                RequireIgnorable(line);
                continue;
            }

            sawEvent = true;
            var seconds = double.Parse(match.Groups["time"].ValueSpan, CultureInfo.InvariantCulture);
            var action = match.Groups["action"].Value;
            sawRequest |= action != "m";
            if (action != "C")
            {
                yield return new TraceEvent(seconds, TraceEventKind.Other);
                continue;
            }

            var own = match.Groups["device"].Value;
            yield return own == (device ??= own)
                ? ReadCompletion(line, seconds, match.Groups["details"].Value)
                : throw line.Error(
                    $"device {own} follows {device}, and the model has one head. Keep one device's lines: " +
                    $"grep '^ *{device} '");
        }

        if (!sawEvent || (sawRequest && device is null))
        {
            throw new LimeFsException(sawEvent
                ? $"{source} has no completed (C) requests. Trace again with completions: blktrace -a complete."
                : $"{source} has no trace events. Give the text that blkparse or 'limefs mount -o trace=FILE' writes.");
        }
    }

    private static TraceEvent ReadCompletion(TextLine line, double seconds, string details)
    {
        var match = Completion().Match(details);
        if (!match.Success)
        {
            throw line.Error(
                $"a completion should end like 'W 2048 + 8 [0]', not '{Shorten(details)}'. " +
                "Correct or remove the line.");
        }

        var direction = match.Groups["direction"].ValueSpan;
        if (match.Groups["error"].ValueSpan is not "0")
        {
            return new TraceEvent(seconds, TraceEventKind.Failed);
        }

        if (!match.Groups["sectors"].Success || !direction.ContainsAny('R', 'W'))
        {
            return new TraceEvent(seconds, TraceEventKind.NoTransfer);
        }

        var lengthBytes = ReadSectors(line, match.Groups["sectors"], MostRequestSectors);
        var kind = direction.Contains('W') ? TraceEventKind.Write : TraceEventKind.Read;
        return lengthBytes == 0
            ? new TraceEvent(seconds, TraceEventKind.NoTransfer)
            : new TraceEvent(seconds, kind, ReadSectors(line, match.Groups["sector"], MostSectors), lengthBytes);
    }

    private static long ReadSectors(TextLine line, Group digits, long most) =>
        long.TryParse(digits.ValueSpan, CultureInfo.InvariantCulture, out var sectors) && sectors <= most
            ? sectors * SectorBytes
            : throw line.Error(
                $"{Shorten(digits.Value)} sectors is more than a drive takes. Correct or remove the line.");

    private static void RequireIgnorable(TextLine line)
    {
        if (!SummaryLine().IsMatch(line.Text))
        {
            throw line.Error(
                $"'{Shorten(line.Text.Trim())}' is not an event in blkparse's default format. " +
                "Remove the line, or run blkparse without -f.");
        }
    }

    private static string Shorten(string text) => text.Length > ShownCharacters ? text[..ShownCharacters] + "…" : text;

    [GeneratedRegex(
        @"^\s*(?<device>[0-9]+,[0-9]+)\s+[0-9]+\s+[0-9]+\s+(?<time>[0-9]{1,12}\.[0-9]+)\s+[0-9]+"
        + @"\s+(?<action>[A-Za-z]{1,2})(\s+(?<details>.*))?$",
        RegexOptions.ExplicitCapture)]
    private static partial Regex EventLine();

    // In brackets are a drive command's bytes, or the time that -t adds.
    [GeneratedRegex(
        @"^(?<direction>[A-Z]+)(\s+(?<sector>[0-9]+)(\s*\+\s*(?<sectors>[0-9]+))?)?"
        + @"(\s*\([^()]*\))*\s*\[(?<error>-?[0-9]+)\]\s*$",
        RegexOptions.ExplicitCapture)]
    private static partial Regex Completion();

    // Blank lines, comments, and what blkparse prints around the events, with and without -s.
    [GeneratedRegex(
        @"^\s*($|#|Input file |CPU ?[0-9]+ \(|Total \("
        + @"|Reads? (Queued|Dispatches|Requeued|Completed|Merges|depth):|PC Reads? |IO unplugs:"
        + @"|Throughput \(|Events \(|Skips:|Trace started at |(Allocation|Dispatch|Completion) wait:"
        + @"|\S.* \([0-9]+(, \.\.\.)?\)\s*$)",
        RegexOptions.ExplicitCapture)]
    private static partial Regex SummaryLine();
}
