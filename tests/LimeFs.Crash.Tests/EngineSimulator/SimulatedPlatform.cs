using LimeFs.Core.Threading;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>
/// Threads of which only one runs at a time, and a clock that passes only when they use it up or all of them wait.
/// At each lock and each wait, the seed says which goes on. So the same seed makes the same run.
/// </summary>
internal sealed class SimulatedPlatform : TimeProvider, IPlatform
{
    // Far more than lie between two device requests or two answers to callers, even through a long stall.
    private const int MostStepsWithoutProgress = 400_000;

    private static readonly DateTimeOffset Start = new(2026, 1, 1, 0, 0, 0, TimeSpan.Zero);
    private static readonly TimeSpan StepTime = TimeSpan.FromMicroseconds(2);

    // On a busy machine a thread may lose the processor for this long, at any point.
    private static readonly TimeSpan LongestPreemption = TimeSpan.FromMilliseconds(50);

    private readonly Random _random;
    private readonly double _switchChance;
    private readonly List<SimulatedThread> _threads = [];
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private SimulatedThread _running = null!;
    private int _startedThreads;
    private long _progressStep;

    public SimulatedPlatform(int seed)
    {
        _random = new Random(seed);
        _switchChance = Math.Pow(10, -1 - (2 * _random.NextDouble()));
    }

    public TimeSpan Now { get; private set; }

    /// <summary>How often a thread has taken a lock or waited.</summary>
    public long Steps { get; private set; }

    /// <summary>A hash of who ran when. Two runs with the same one took the same course.</summary>
    public long Trace { get; private set; }

    /// <summary>The name of the thread that has run last, of those that are not running now.</summary>
    public string LastOtherThread { get; private set; } = "";

    public TimeProvider Clock => this;

    public int CurrentThreadId => _running.Id;

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    internal SimulatedThread Running => _running;

    public override long GetTimestamp() => Now.Ticks;

    public override DateTimeOffset GetUtcNow() => Start + Now;

    /// <summary>Runs a first thread to its end, or throws what stopped the simulation.</summary>
    /// <param name="main">It must end all threads that it starts.</param>
    /// <param name="patience">In real time, for a thread that loops and never comes here.</param>
    public void Run(Action main, TimeSpan patience)
    {
        _running = NewThread("main", () =>
        {
            main();
            Require(_threads.Count == 1, () => $"threads are left at the end: {Describe()}");
            _ended.SetResult();
        });
        _running.Resume();
        for (long seen = -1; Task.WaitAny([_ended.Task], patience) < 0; seen = Steps)
        {
            Assert.True(Steps != seen, $"{_running.Name} has run for {patience} without a lock or a wait.");
        }

        _ended.Task.GetAwaiter().GetResult();
    }

    public IThread StartThread(string name, Action work) => NewThread(name, work);

    public ILock NewLock() => new SimulatedMonitor(this);

    public IMonitor NewMonitor() => new SimulatedMonitor(this);

    public void Sleep(TimeSpan time) => Block("time to pass", time);

    /// <summary>A caller has had an answer, or the device a request.</summary>
    public void NoteProgress() => _progressStep = Steps;

    /// <summary>Ends the simulation here, past every handler of the engine. Its threads sleep for good.</summary>
    public void Fail(Exception failure)
    {
        _ended.TrySetException(failure);
        Thread.Sleep(Timeout.Infinite);
    }

    /// <summary>A point at which another thread may come between.</summary>
    internal void Step()
    {
        CountStep();
        if (_random.NextDouble() < _switchChance)
        {
            // From a few steps' time up to the longest, with each order of magnitude as likely as another.
            Block("the processor", LongestPreemption * Math.Pow(10, -4 * _random.NextDouble()));
        }
    }

    /// <summary>Returns after the timeout, or once another thread has woken this one.</summary>
    internal void Block(string reason, TimeSpan timeout)
    {
        CountStep();
        var own = _running;
        (own.Reason, own.WakesAt) = (reason, timeout == Timeout.InfiniteTimeSpan ? TimeSpan.MaxValue : Now + timeout);
        if (PickNext() != own)
        {
            _running.Resume();
            own.AwaitResume();
        }
    }

    private SimulatedThread NewThread(string name, Action work)
    {
        var thread = new SimulatedThread(this, ++_startedThreads, name);
        _threads.Add(thread);
        new Thread(() => RunThread(thread, work)) { IsBackground = true, Name = name }.Start();
        return thread;
    }

    private void RunThread(SimulatedThread thread, Action work)
    {
        thread.AwaitResume();
        try
        {
            work();
        }
        catch (Exception failure)
        {
            _ended.TrySetException(failure);
            return;
        }

        _threads.Remove(thread);
        thread.End();
        if (_threads.Count > 0)
        {
            PickNext().Resume();
        }
    }

    private void CountStep()
    {
        Now += StepTime;
        if (++Steps - _progressStep > MostStepsWithoutProgress)
        {
            Fail(new SimulationFailure($"{_running.Name} runs with nothing to do"));
        }
    }

    private SimulatedThread PickNext()
    {
        var soonest = _threads.Min(thread => thread.WakesAt);
        Require(soonest != TimeSpan.MaxValue, () => $"a caller never returns: {Describe()}");
        Now = soonest > Now ? soonest : Now;
        var ready = _threads.FindAll(thread => thread.WakesAt <= Now);
        var next = ready[_random.Next(ready.Count)];
        LastOtherThread = next == _running ? LastOtherThread : _running.Name;
        Trace = unchecked((Trace * 1_000_003) + next.Id + Now.Ticks);
        return _running = next;
    }

    private void Require(bool holds, Func<string> problem)
    {
        if (!holds)
        {
            Fail(new SimulationFailure(problem()));
        }
    }

    private string Describe() => string.Join("; ", _threads.Select(one => $"{one.Name} waits for {one.Reason}"));
}

/// <summary>The engine has done something wrong.</summary>
internal sealed class SimulationFailure(string message, Exception? cause = null) : Exception(message, cause);
