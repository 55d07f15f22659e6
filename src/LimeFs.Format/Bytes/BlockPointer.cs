namespace LimeFs.Format.Bytes;

/// <summary>A metadata block's address, and the commit that wrote it: a stale block there is not mistaken for it.</summary>
public readonly record struct BlockPointer(long Address, long Commit)
{
    public const int SizeBytes = 2 * sizeof(long);

    /// <summary>At a hundred checkpoints a second, it lasts three centuries.</summary>
    internal const long MaxCommit = (1L << CommitBits) - 1;

    private const int CommitBits = 40;

    public static BlockPointer Read(ReadOnlySpan<byte> source)
    {
        var reader = new FieldReader(source);
        return new BlockPointer(reader.Int64(), reader.Int64());
    }

    public void Write(Span<byte> destination)
    {
        var writer = new FieldWriter(destination);
        writer.Int64(Address);
        writer.Int64(Commit);
    }
}
