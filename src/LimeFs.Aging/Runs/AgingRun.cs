using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads;

namespace LimeFs.Aging.Runs;

/// <summary>What one workload did to one target.</summary>
/// <param name="Name">The allocator or the filesystem.</param>
/// <param name="End">Why it stopped.</param>
/// <param name="Samples">In the order of their steps.</param>
public sealed record AgingRun(string Name, RunEnd End, IReadOnlyList<Sample> Samples)
{
    /// <summary>The name, and why the run stopped if that was early.</summary>
    public string Caption => End == RunEnd.Complete ? Name : $"{Name} ({End.ToString().ToLowerInvariant()})";

    /// <summary>Runs a workload, and samples the target at intervals and at the end.</summary>
    /// <param name="workload">What to do.</param>
    /// <param name="target">Where to do it.</param>
    /// <param name="sampleSteps">The steps between two samples.</param>
    /// <param name="progress">Gets the share of the steps that are done.</param>
    /// <param name="cancellation">Ends the run early, with the samples so far.</param>
    public static AgingRun Of(
        IWorkload workload,
        IAgingTarget target,
        long sampleSteps,
        Action<double> progress,
        CancellationToken cancellation)
    {
        var samples = new List<Sample>();
        var end = RunEnd.Complete;
        long step = 0;
        try
        {
            try
            {
                foreach (var operation in workload.Operations())
                {
                    cancellation.ThrowIfCancellationRequested();
                    if (operation.Kind != OperationKind.Step)
                    {
                        target.Apply(operation);
                        continue;
                    }

                    progress((double)++step / workload.Steps);
                    if (step % sampleSteps == 0 && step < workload.Steps)
                    {
                        samples.Add(target.Measure(step));
                    }
                }

                target.Apply(Operation.Sync);
            }
            catch (VolumeFullException)
            {
                end = RunEnd.Full;
            }

            var last = target.Measure(step);
            samples.RemoveAll(sample => sample.Step == step);
            samples.Add(last);
        }
        catch (OperationCanceledException)
        {
            end = RunEnd.Interrupted;
        }

        return new AgingRun(target.Name, end, samples);
    }

    /// <summary>The mean of the samples in the second half of the run; null if the measure was not taken.</summary>
    public double? SecondHalfMean(Measure measure) => Samples
        .Where(sample => sample.Step > Samples[^1].Step / 2 || sample.Step == Samples[^1].Step)
        .Where(sample => sample.Values.ContainsKey(measure))
        .Average(sample => (double?)sample.Values[measure]);
}
