namespace LimeFs.Core.Disk;

/// <summary>How far a volume has got, in one number that can be stored in one step. A later mark is larger.</summary>
internal readonly record struct CommitMark(long Value)
{
    // No journal holds as many records.
    private const int RecordBits = 20;

    public long Checkpoint => Value >> RecordBits;

    /// <param name="checkpoint">The number of the last one.</param>
    /// <param name="records">The commits since.</param>
    public static CommitMark Of(long checkpoint, long records) => new((checkpoint << RecordBits) + records);
}
