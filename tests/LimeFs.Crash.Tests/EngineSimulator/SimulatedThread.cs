using LimeFs.Core.Threading;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>A real thread that runs only when the simulation hands it the processor.</summary>
internal sealed class SimulatedThread(SimulatedPlatform platform, int id, string name) : IThread
{
    private readonly object _processor = new();
    private readonly List<SimulatedThread> _joiners = [];
    private bool _mayRun;
    private bool _hasEnded;

    public int Id => id;

    public string Name => name;

    /// <summary>From when it may run again.</summary>
    public TimeSpan WakesAt { get; set; }

    /// <summary>What it has last waited for.</summary>
    public string Reason { get; set; } = "its start";

    public void Wake() => WakesAt = TimeSpan.Zero;

    public void Join()
    {
        while (!_hasEnded)
        {
            _joiners.Add(platform.Running);
            platform.Block($"the end of {name}", Timeout.InfiniteTimeSpan);
        }
    }

    public void End()
    {
        _hasEnded = true;
        _joiners.ForEach(joiner => joiner.Wake());
    }

    public void Resume()
    {
        lock (_processor)
        {
            _mayRun = true;
            Monitor.Pulse(_processor);
        }
    }

    public void AwaitResume()
    {
        lock (_processor)
        {
            while (!_mayRun)
            {
                Monitor.Wait(_processor);
            }

            _mayRun = false;
        }
    }
}
