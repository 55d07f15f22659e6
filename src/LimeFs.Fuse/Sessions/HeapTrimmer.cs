namespace LimeFs.Fuse.Sessions;

/// <summary>
/// The collector runs only when something is allocated, so a daemon at rest would keep a busy spell's garbage for good.
/// </summary>
internal sealed class HeapTrimmer
{
    // A collection stops every thread for some milliseconds, which less garbage than this is not worth.
    private const long LeastAllocatedBytes = 32 << 20;

    private long _allocatedAtLastTrim;

    public bool IsDue => GC.GetTotalAllocatedBytes() - _allocatedAtLastTrim > LeastAllocatedBytes;

    public void Trim()
    {
        _allocatedAtLastTrim = GC.GetTotalAllocatedBytes();
        Collect();
    }

    public static void Collect() =>
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

    /// <summary>Has the collector keep to so much. False while the heap is still larger.</summary>
    public static bool TryLimit(long heapBytes)
    {
        try
        {
            AppContext.SetData("GCHeapHardLimit", (ulong)heapBytes);
            GC.RefreshMemoryLimit();
            return true;
        }
        catch (InvalidOperationException)
        {
            return false;
        }
    }
}
