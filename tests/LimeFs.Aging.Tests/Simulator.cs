using LimeFs.Aging.Runs;
using LimeFs.Aging.Simulation;
using LimeFs.Aging.Workloads;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Disk;

namespace LimeFs.Aging.Tests;

internal static class Simulator
{
    public static AgingRun Run(IWorkload workload, long sizeBytes, AllocatorKind allocator = AllocatorKind.LimeFs) =>
        AgingRun.Of(
            workload,
            new SimulatedVolume(allocator, sizeBytes, DiskProfiles.Default),
            sampleSteps: Math.Max(1, workload.Steps / 50),
            _ => { },
            TestContext.Current.CancellationToken);
}
