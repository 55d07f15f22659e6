namespace LimeFs.Core.Threading;

/// <summary>The machine's own clock and threads.</summary>
internal sealed class SystemPlatform : IPlatform
{
    public static SystemPlatform Instance { get; } = new();

    public TimeProvider Clock => TimeProvider.System;

    public int CurrentThreadId => Environment.CurrentManagedThreadId;

    public IThread StartThread(string name, Action work)
    {
        var thread = new Thread(() => work()) { IsBackground = true, Name = name };
        thread.Start();
        return new SystemThread(thread);
    }

    public ILock NewLock() => new SystemLock();

    public IMonitor NewMonitor() => new SystemMonitor();

    public void Sleep(TimeSpan time) => Thread.Sleep(ToMilliseconds(time));

    // Rounded up: a wait that ends early is followed by one of no length, and so would spin.
    private static int ToMilliseconds(TimeSpan time) => time == Timeout.InfiniteTimeSpan
        ? Timeout.Infinite
        : (int)Math.Clamp(Math.Ceiling(time.TotalMilliseconds), 0, int.MaxValue);

    private sealed class SystemThread(Thread thread) : IThread
    {
        public void Join() => thread.Join();
    }

    private sealed class SystemLock : ILock
    {
        private readonly Lock _lock = new();

        public bool IsHeld => _lock.IsHeldByCurrentThread;

        public void Enter() => _lock.Enter();

        public bool TryEnter() => _lock.TryEnter();

        public void Exit() => _lock.Exit();
    }

    private sealed class SystemMonitor : IMonitor
    {
        private readonly object _lock = new();

        public bool IsHeld => Monitor.IsEntered(_lock);

        public void Enter() => Monitor.Enter(_lock);

        public bool TryEnter() => Monitor.TryEnter(_lock);

        public void Exit() => Monitor.Exit(_lock);

        public void Wait(TimeSpan timeout) => Monitor.Wait(_lock, ToMilliseconds(timeout));

        public void PulseAll() => Monitor.PulseAll(_lock);
    }
}
