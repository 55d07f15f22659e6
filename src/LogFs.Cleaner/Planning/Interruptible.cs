namespace LogFs.Cleaner.Planning;

/// <summary>Planning for millions of files takes many seconds, too long for Ctrl-C or an unmount to wait.</summary>
internal static class Interruptible
{
    /// <summary>The same items, until cancellation throws <see cref="OperationCanceledException"/>.</summary>
    public static IEnumerable<T> Until<T>(this IEnumerable<T> items, CancellationToken cancellation)
    {
        foreach (var item in items)
        {
            cancellation.ThrowIfCancellationRequested();
            yield return item;
        }
    }
}
