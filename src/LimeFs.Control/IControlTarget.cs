using LimeFs.Layout.Extents;

namespace LimeFs.Format.Control;

/// <summary>The daemon's side of <see cref="MountClient"/>. A <see cref="LimeFsException"/> is passed on.</summary>
public interface IControlTarget
{
    MountIdentity Identify();

    MountCounters GetCounters();

    long? GetInodeBlock(long inode);

    /// <summary>Fills the span with the extents from a logical block on, and returns how many there are.</summary>
    int GetExtents(long inode, long fromBlock, Span<Extent> extents);

    IEnumerable<BlockRange> GetFreeExtents();

    IEnumerable<BlockRange> GetMetadataBlocks();

    void SetLabel(string label);

    void SetReadOnly(bool isReadOnly);

    void SetCommitInterval(TimeSpan interval);

    /// <summary>Takes in all of the device, as large as it is now.</summary>
    void Grow() => throw new LimeFsException("This volume cannot grow while it is mounted. Unmount it first.");

    long StartJob(byte[] request);

    JobStatus PollJob(long job);

    void CancelJob(long job);
}
