using System.Text.Json;
using LimeFs.Aging.Runs;
using LimeFs.Analyzer.Input;
using LimeFs.Format;

namespace LimeFs.Aging.Reports;

/// <summary>A report as JSON, and back.</summary>
public static class AgingJson
{
    private const string Expected = "the output of 'limefs age' or 'limefs sim' with --json";

    /// <summary>Writes the properties that follow <c>"schema"</c>.</summary>
    public static void Write(Utf8JsonWriter json, AgingReport report, bool withBlockMaps)
    {
        json.WriteString("workload", report.Workload);
        json.WriteString("step_unit", report.StepUnit);
        json.WriteString("disk", report.Disk);
        json.WriteStartArray("results");
        foreach (var run in report.Runs)
        {
            json.WriteStartObject();
            json.WriteString(report.Subject, run.Name);
            json.WriteString("end", run.End.ToString().ToLowerInvariant());
            WriteValues(json, run.SecondHalfMean, Measure.OfLayout);
            json.WriteStartArray("samples");
            foreach (var sample in run.Samples)
            {
                json.WriteStartObject();
                json.WriteNumber("step", sample.Step);
                double? ValueOf(Measure measure) => sample.Values.TryGetValue(measure, out var value) ? value : null;
                WriteValues(json, ValueOf, Measure.All);
                if (withBlockMaps)
                {
                    json.WriteBase64String("block_map", sample.BlockMap);
                }

                json.WriteEndObject();
            }

            json.WriteEndArray();
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    /// <summary>Joins the runs of several saved reports, which must count the same steps on the same drive.</summary>
    public static AgingReport Read(IReadOnlyList<string> paths)
    {
        var reports = paths.Select(Read).ToList();
        var first = reports[0];
        var odd = reports.FindIndex(report => (report.StepUnit, report.Disk) != (first.StepUnit, first.Disk));
        if (odd >= 0)
        {
            throw new LimeFsException(
                $"{paths[0]} counts {first.StepUnit} on {first.Disk}, " +
                $"but {paths[odd]} counts {reports[odd].StepUnit} on {reports[odd].Disk}. Plot them apart.");
        }

        return first with
        {
            IsSimulated = reports.All(report => report.IsSimulated),
            Runs = [.. reports.SelectMany(report => report.Runs)],
        };
    }

    private static void WriteValues(Utf8JsonWriter json, Func<Measure, double?> valueOf, IEnumerable<Measure> measures)
    {
        foreach (var measure in measures)
        {
            if (valueOf(measure) is { } value)
            {
                json.WriteNumber(measure.Key, value);
            }
        }
    }

    private static AgingReport Read(string path)
    {
        var text = string.Join('\n', TextInput.ReadLines(path, Expected).Select(line => line.Text));
        try
        {
            var options = new JsonDocumentOptions
            {
                AllowTrailingCommas = true,
                CommentHandling = JsonCommentHandling.Skip,
            };
            var root = JsonElement.Parse(text, options);
            if (root.GetProperty("schema").GetInt32() != 1)
            {
                throw new LimeFsException($"{path} is from a newer limefs. Plot it with that one.");
            }

            var results = root.GetProperty("results").EnumerateArray().ToList();
            var isSimulated = results.Any(result => result.TryGetProperty("allocator", out _));
            var report = new AgingReport(
                Text(root, "workload"), Text(root, "step_unit"), Text(root, "disk"), isSimulated, []);
            return report with { Runs = results.ConvertAll(result => ReadRun(result, report.Subject)) };
        }
        catch (JsonException bad)
        {
            throw new LimeFsException($"{path}, line {bad.LineNumber + 1}: this is not JSON. Give {Expected}.", bad);
        }
        catch (Exception bad) when (bad is KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new LimeFsException($"{path} lacks a key, or has a value of the wrong kind. Give {Expected}.", bad);
        }
    }

    private static AgingRun ReadRun(JsonElement result, string subject) => new(
        Text(result, subject),
        Enum.GetValues<RunEnd>()
            .First(end => Text(result, "end").Equals(end.ToString(), StringComparison.OrdinalIgnoreCase)),
        [.. result.GetProperty("samples").EnumerateArray().Select(ReadSample).OrderBy(sample => sample.Step)]);

    private static Sample ReadSample(JsonElement sample) => new(
        sample.GetProperty("step").GetInt64() is >= 0 and var step ? step : throw new FormatException(),
        Measure.All.Where(measure => sample.TryGetProperty(measure.Key, out _)).ToDictionary(
            measure => measure,
            measure => ReadValue(sample.GetProperty(measure.Key))),
        sample.TryGetProperty("block_map", out var map) ? map.GetBytesFromBase64() : []);

    private static double ReadValue(JsonElement number) =>
        number.GetDouble() is >= 0 and < 1e30 and var value ? value : throw new FormatException();

    private static string Text(JsonElement parent, string key) =>
        parent.GetProperty(key).GetString() ?? throw new FormatException();
}
