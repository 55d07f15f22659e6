namespace LimeFs.Format.Bytes;

/// <summary>A metadata block's address and the commit that wrote it, which tells it from a stale block.</summary>
public readonly record struct BlockPointer(long Address, long Commit)
{
    public const int SizeBytes = 2 * sizeof(long);

    /// <summary>At a hundred checkpoints a second, it lasts three centuries.</summary>
    internal const long MaxCommit = (1L << CommitBits) - 1;

    /// <summary>A replica's address takes the bits that the other two leave, which reach 4 PiB.</summary>
    internal const long ReplicaLimit = 1L << (128 - AddressBits - CommitBits);

    private const int AddressBits = 48;
    private const int CommitBits = 40;
    private const int LowReplicaBits = 64 - AddressBits;

    /// <summary>Where its replica lies, which is the same byte for byte; 0 if there is none.</summary>
    internal long Replica { get; init; }

    internal long[] Copies => Replica == 0 ? [Address] : [Address, Replica];

    public static BlockPointer Read(ReadOnlySpan<byte> source)
    {
        var reader = new FieldReader(source);
        var (first, second) = (reader.Int64(), reader.Int64());
        long replica = (first >>> AddressBits) | (second >>> CommitBits << LowReplicaBits);

        // No tree block is of commit 0, so that stands for nodes that have no place yet.
        return second == 0
            ? new BlockPointer(first, second)
            : new BlockPointer(first & ((1L << AddressBits) - 1), second & MaxCommit) { Replica = replica };
    }

    public void Write(Span<byte> destination)
    {
        var writer = new FieldWriter(destination);
        writer.Int64(Address | (Replica << AddressBits));
        writer.Int64(Commit | (Replica >> LowReplicaBits << CommitBits));
    }
}
