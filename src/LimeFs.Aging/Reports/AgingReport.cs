using LimeFs.Aging.Runs;
using LimeFs.Analyzer.Reports;

namespace LimeFs.Aging.Reports;

/// <summary>One workload's runs, side by side.</summary>
/// <param name="Workload">Its name.</param>
/// <param name="StepUnit">What its steps are, in the plural.</param>
/// <param name="Disk">The drive that seeks and speeds are modelled on.</param>
/// <param name="IsSimulated">Whether the runs are of allocators, rather than of filesystems.</param>
/// <param name="Runs">One for each allocator or filesystem.</param>
public sealed record AgingReport(
    string Workload, string StepUnit, string Disk, bool IsSimulated, IReadOnlyList<AgingRun> Runs)
{
    /// <summary>What the runs are of, as a key.</summary>
    internal string Subject => IsSimulated ? "allocator" : "filesystem";

    /// <summary>The measures of layout that some sample has.</summary>
    public IReadOnlyList<Measure> LayoutMeasures =>
        [.. Measure.OfLayout.Where(IsSampled)];

    /// <summary>One row for each sample.</summary>
    public void WriteCsv(Stream output)
    {
        using var csv = new CsvWriter(output);
        csv.Header([Subject, "step", .. Measure.All.Select(measure => measure.Key)]);
        foreach (var (run, sample) in Runs.SelectMany(run => run.Samples, (run, sample) => (run, sample)))
        {
            csv.Text(run.Name).Number(sample.Step);
            foreach (var measure in Measure.All)
            {
                csv.Number(sample.Values.TryGetValue(measure, out var value) ? value : null);
            }

            csv.EndRow();
        }
    }

    private bool IsSampled(Measure measure) =>
        Runs.Any(run => run.Samples.Any(sample => sample.Values.ContainsKey(measure)));
}
