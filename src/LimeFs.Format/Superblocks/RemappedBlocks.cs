using LimeFs.Format.Bytes;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Superblocks;

/// <summary>
/// The journal's blocks that could not be read even after they were written again. What goes to one goes to a spare
/// block too, and is read from there.
/// </summary>
internal sealed class RemappedBlocks(params long[] addresses) : IEquatable<RemappedBlocks>
{
    private readonly long[] _addresses = addresses;

    public static RemappedBlocks None { get; } = new();

    public static RemappedBlocks Read(ref FieldReader reader)
    {
        long[] addresses = new long[ReservedArea.JournalSpares.Length];
        for (int index = 0; index < addresses.Length; index++)
        {
            addresses[index] = reader.Int64();
        }

        return new RemappedBlocks([.. addresses.TakeWhile(address => address > 0)]);
    }

    public void Write(ref FieldWriter writer)
    {
        for (int index = 0; index < ReservedArea.JournalSpares.Length; index++)
        {
            writer.Int64(_addresses.ElementAtOrDefault(index));
        }
    }

    /// <summary>With as many more as there are spares for. The journal must be empty.</summary>
    public RemappedBlocks With(IEnumerable<long> more) =>
        new([.. _addresses.Union(more).Take((int)ReservedArea.JournalSpares.Length)]);

    /// <summary>Where the content of a block of the journal is read.</summary>
    public long PlaceOf(long address) => Array.IndexOf(_addresses, address) is >= 0 and int index
        ? ReservedArea.JournalSpares.Start + index
        : address;

    public bool HasAnyIn(BlockRange blocks) => _addresses.AsSpan().ContainsAnyInRange(blocks.Start, blocks.End - 1);

    public bool Equals(RemappedBlocks? other) =>
        other is not null && _addresses.AsSpan().SequenceEqual(other._addresses);

    public override bool Equals(object? obj) => Equals(obj as RemappedBlocks);

    public override int GetHashCode() => _addresses.Length;
}
