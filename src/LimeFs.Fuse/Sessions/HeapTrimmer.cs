namespace LimeFs.Fuse.Sessions;

/// <summary>The collector runs only when something is allocated, so a daemon at rest would keep a busy spell's garbage for good.</summary>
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

    /// <summary>The collector reads the cgroup's limit only at the start, unless it is told to.</summary>
    public static void FollowLimit()
    {
        try
        {
            GC.RefreshMemoryLimit();
        }
        catch (InvalidOperationException)
        {
            // The heap is larger than the new limit allows. The budget will shrink it.
        }
    }
}
