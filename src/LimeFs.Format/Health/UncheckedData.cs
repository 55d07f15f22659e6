namespace LimeFs.Format.Health;

/// <summary>How much data has lost its checksums to crashes and repairs. Deleting it lowers nothing.</summary>
/// <param name="Bytes">In all, since a scrub last went through the volume.</param>
/// <param name="BytesBeforeScrub">Of those, what the current scrub will have given checksums when it ends.</param>
/// <param name="LastCheckpoint">The checkpoint from which the last recovery started.</param>
/// <param name="LastBytes">What that one added. Another from the same checkpoint finds the same chunks again.</param>
internal readonly record struct UncheckedData(long Bytes, long BytesBeforeScrub, long LastCheckpoint, long LastBytes)
{
    public const int SizeBytes = 4 * sizeof(long);

    /// <summary>A record from an earlier release ends before it.</summary>
    public static UncheckedData Read(BinaryReader reader) =>
        reader.BaseStream.Length - reader.BaseStream.Position < SizeBytes
            ? default
            : new(reader.ReadCount(), reader.ReadCount(), reader.ReadCount(), reader.ReadCount());

    public UncheckedData AfterRecovery(long checkpoint, long bytes)
    {
        long earlierBytes = Math.Max(0, Bytes - (checkpoint == LastCheckpoint ? LastBytes : 0));
        return new(Math.Min(earlierBytes + bytes, Limits.MaxVolumeBytes), BytesBeforeScrub, checkpoint, bytes);
    }

    public UncheckedData AtScrubStart() => this with { BytesBeforeScrub = Bytes };

    public UncheckedData AtScrubEnd() => default(UncheckedData) with { Bytes = Math.Max(0, Bytes - BytesBeforeScrub) };

    public void Write(BinaryWriter writer) =>
        Array.ForEach([Bytes, BytesBeforeScrub, LastCheckpoint, LastBytes], writer.Write);
}
