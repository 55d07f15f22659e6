namespace LimeFs.Core.Threading;

/// <summary>
/// The engine's only way to time, waiting and threads, so that a simulator can stand in for all three. A plain
/// <see cref="Lock"/> is allowed only around a few field updates, during which nothing here is called.
/// </summary>
internal interface IPlatform
{
    /// <summary>The clock that timeouts run by.</summary>
    TimeProvider Clock { get; }

    /// <summary>Tells the running thread from all others, and is never 0.</summary>
    int CurrentThreadId { get; }

    IThread StartThread(string name, Action work);

    ILock NewLock();

    IMonitor NewMonitor();

    void Sleep(TimeSpan time);
}

internal interface IThread
{
    void Join();
}

/// <summary>A lock that its holder may take again.</summary>
internal interface ILock
{
    /// <summary>By the running thread.</summary>
    bool IsHeld { get; }

    void Enter();

    bool TryEnter();

    void Exit();
}

/// <summary>A lock with a condition variable. Both calls need the lock.</summary>
internal interface IMonitor : ILock
{
    /// <summary>Lets go of the lock until a pulse or the timeout, which may be infinite.</summary>
    void Wait(TimeSpan timeout);

    void PulseAll();
}

internal static class Locks
{
    public static Scope Hold(this ILock held)
    {
        held.Enter();
        return new Scope(held);
    }

    public static void Wait(this IMonitor monitor) => monitor.Wait(Timeout.InfiniteTimeSpan);

    public readonly ref struct Scope(ILock held)
    {
        public void Dispose() => held.Exit();
    }
}
