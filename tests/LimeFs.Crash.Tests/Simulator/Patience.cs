namespace LimeFs.Crash.Tests.Simulator;

/// <summary>How long tests wait for other threads. A slow machine makes none of them fail.</summary>
internal static class Patience
{
    public static TimeSpan ForWhatMustHappen { get; } = TimeSpan.FromMinutes(Effort.Of(2, 30));

    public static TimeSpan ForWhatMustNotHappen { get; } = TimeSpan.FromMilliseconds(300);

    public static void WaitUntil(Func<bool> condition) =>
        Assert.True(SpinWait.SpinUntil(condition, ForWhatMustHappen), "It never happened.");

    /// <summary>On a thread of its own: work that blocks would starve the pool.</summary>
    public static Task Start(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    public static Task Finish(params Task[] tasks) => Task.WhenAll(tasks).WaitAsync(ForWhatMustHappen);
}
