using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Concurrency;

public sealed class BackgroundFailureTests
{
    [Theory]
    [InlineData(false, false, false)]
    [InlineData(false, true, false)]
    [InlineData(true, true, false)]
    [InlineData(true, false, true)]
    public void An_exception_fails_its_job_or_at_worst_the_volume(bool isVital, bool lacksMemory, bool failsVolume)
    {
        using var test = TestVolume.Create(VolumeMode.Extent);
        int runs = 0;
        TimeSpan Work() => Interlocked.Increment(ref runs) > 1 ? Timeout.InfiniteTimeSpan
            : lacksMemory ? throw new InsufficientMemoryException()
            : throw new InvalidOperationException();
        var health = test.Volume.Engine.Health;
        using var job = new BackgroundWorker("job", Work, health, SystemPlatform.Instance) { IsVital = isVital };

        job.Start();

        Patience.WaitUntil(() => test.Volume.Failure is not null || Volatile.Read(ref runs) > 1);
        Assert.Equal((failsVolume, 1), (test.Volume.Failure is not null, test.Volume.GetCounters().Errors));
    }
}
