namespace LimeFs.Fuse.Sessions;

/// <summary>Counts a worker's passes: looking for a request, and serving it. Others watch it for progress.</summary>
internal sealed class PassCounter
{
    private long _count;

    public long Count => Volatile.Read(ref _count);

    /// <summary>Only for the worker itself.</summary>
    public void Advance() => Volatile.Write(ref _count, _count + 1);
}
