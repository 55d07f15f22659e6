namespace LogFs.Cleaner.Planning;

/// <summary>Planning for millions of files takes many seconds, which neither Ctrl-C nor an unmount should wait out.</summary>
internal static class Interruptible
{
    /// <summary>The same items, until <paramref name="cancellation"/> ends them with <see cref="OperationCanceledException"/>.</summary>
    public static IEnumerable<T> Until<T>(this IEnumerable<T> items, CancellationToken cancellation)
    {
        foreach (var item in items)
        {
            cancellation.ThrowIfCancellationRequested();
            yield return item;
        }
    }
}
