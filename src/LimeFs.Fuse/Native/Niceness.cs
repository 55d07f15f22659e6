namespace LimeFs.Fuse.Native;

/// <summary>The nice value, which Linux keeps for each thread, and from which its I/O priority follows.</summary>
internal static class Niceness
{
    // PRIO_PROCESS
    private const int OfOneThread = 0;

    /// <summary>0 if the thread is gone.</summary>
    public static int Of(uint threadId) =>
        Interop.GetNiceness(OfOneThread, threadId) is var niceness && SystemCalls.LastError == 0 ? niceness : 0;

    /// <summary>Makes this thread at least so nice.</summary>
    public static void RaiseTo(int niceness) => _ = Interop.SetNiceness(OfOneThread, 0, Math.Max(niceness, Of(0)));
}
