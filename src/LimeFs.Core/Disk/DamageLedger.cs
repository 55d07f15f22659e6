using System.Collections.Concurrent;
using LimeFs.Core.Resources;
using LimeFs.Format.Bytes;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Core.Disk;

/// <summary>The volume's health record, as errors add to it. Thread-safe, and it never waits for the device.</summary>
internal sealed class DamageLedger(TimeProvider clock, MemoryBudget memory, IVolumeListener listener)
{
    // A disk with more is no longer worth listing.
    private const int MostFiles = 100_000;
    private const int BytesPerFile = 200;

    private readonly Lock _lock = new();
    private volatile HealthRecord _record = HealthRecord.Empty;

    public HealthRecord Record => _record;

    /// <summary>Tree blocks whose first copy failed, maybe only because the node was replaced meanwhile.</summary>
    public ConcurrentDictionary<BlockPointer, (BlockType Tree, NodeRead Read)> BadCopies { get; } = [];

    public long NowNanoseconds => Timestamps.From(clock.GetUtcNow());

    public void Update(Func<HealthRecord, HealthRecord> change)
    {
        lock (_lock)
        {
            _record = change(_record);
        }

        listener.NoteHealthChanged();
    }

    /// <summary>Counts a read that the device refused, or else one that gave wrong bytes.</summary>
    public void CountBadRead(bool isUnreadable, bool isMended = false) => Update(record => record with
    {
        ReadErrors = record.ReadErrors + (isUnreadable ? 1 : 0),
        ChecksumErrors = record.ChecksumErrors + (isUnreadable ? 0 : 1),
        MendedCopies = record.MendedCopies + (isMended ? 1 : 0),
        LastErrorNanoseconds = NowNanoseconds,
    });

    public void NoteFailure(string failure, bool isOfDevice) => Update(record => record with
    {
        WriteErrors = record.WriteErrors + (isOfDevice ? 1 : 0),
        Failure = failure,
        FailureNanoseconds = NowNanoseconds,
        LastErrorNanoseconds = NowNanoseconds,
    });

    public void NoteOutage(Outage outage) => Update(record => record with { Outages = record.Outages.With(outage) });

    /// <summary>Returns whether that is news.</summary>
    public bool NoteDamage(long inode, ByteRange range)
    {
        bool isNew = true;
        Update(record =>
        {
            var known = record.Files.GetValueOrDefault(inode);
            var file = (known ?? new DamagedFile(inode, Path: null, Ranges: [])).With(range);
            isNew = !ReferenceEquals(file, known);
            return known is null && record.Files.Count >= Math.Min(MostFiles, memory.ListBytes / BytesPerFile)
                ? record with { UnlistedFiles = record.UnlistedFiles + 1 }
                : record with { Files = record.Files.SetItem(inode, file) };
        });
        return isNew;
    }

    public void NoteBadCopy(BlockType tree, NodeRead read)
    {
        BadCopies[read.Link.Place] = (tree, read);
        listener.NoteHealthChanged();
    }

    public void NoteBadBlock(long address) => Update(record => record.BadBlocks.Count < HealthRecord.MostBadBlocks
        ? record with { BadBlocks = record.BadBlocks.Add(address) }
        : record);
}
