using LimeFs.Core.Threading;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>A lock with a condition variable, for simulated threads. Like the real one it is not fair.</summary>
internal sealed class SimulatedMonitor(SimulatedPlatform platform) : IMonitor
{
    private readonly List<SimulatedThread> _entering = [];
    private readonly List<SimulatedThread> _waiting = [];
    private SimulatedThread? _holder;
    private int _depth;

    public bool IsHeld => _holder == platform.Running;

    public void Enter()
    {
        platform.Step();
        Take(depth: 1);
    }

    public bool TryEnter()
    {
        platform.Step();
        bool isFree = _holder is null || IsHeld;
        if (isFree)
        {
            Take(depth: 1);
        }

        return isFree;
    }

    public void Exit()
    {
        Release(depth: 1);
        platform.Step();
    }

    public void Wait(TimeSpan timeout)
    {
        var (own, depth) = (platform.Running, _depth);
        Release(depth);
        _waiting.Add(own);
        platform.Block("a pulse", timeout);
        _waiting.Remove(own);
        Take(depth);
    }

    public void PulseAll()
    {
        Invariant.Assert(IsHeld);
        WakeAll(_waiting);
    }

    private static void WakeAll(List<SimulatedThread> threads)
    {
        threads.ForEach(thread => thread.Wake());
        threads.Clear();
    }

    private void Take(int depth)
    {
        while (_holder is not null && !IsHeld)
        {
            _entering.Add(platform.Running);
            platform.Block($"a lock of {_holder.Name}", Timeout.InfiniteTimeSpan);
        }

        (_holder, _depth) = (platform.Running, _depth + depth);
    }

    private void Release(int depth)
    {
        Invariant.Assert(IsHeld);
        if ((_depth -= depth) == 0)
        {
            _holder = null;
            WakeAll(_entering);
        }
    }
}
