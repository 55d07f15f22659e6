using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>Says whose a spool is, and where its records start. Positions count blocks.</summary>
internal sealed record SpoolHeader
{
    public const long NoSummary = -1;

    /// <summary>The second copy lies in another page of the flash.</summary>
    public const long SecondAddress = 8;

    public const long RingStart = 16;

    private const long LeastRingBlocks = 64;

    // Sums of positions in bytes stay far from an overflow.
    private const long MostPosition = 1L << 48;

    /// <summary>That of its volume.</summary>
    public required long VolumeSeed { get; init; }

    public required long Id { get; init; }

    public required long RingBlocks { get; init; }

    public long Generation { get; init; }

    /// <summary>The volume may still name this one, until it has been told of the new. Otherwise the same.</summary>
    public long PreviousGeneration { get; init; }

    /// <summary>Counts the daemons that have written it. A record never follows one of a later session.</summary>
    public long Session { get; init; }

    /// <summary>The position of the first record that the disk may lack.</summary>
    public long Tail { get; init; }

    /// <summary>The checkpoint of the disk that the records from there build on.</summary>
    public long BaseCheckpoint { get; init; }

    public long LastSummary { get; init; } = NoSummary;

    /// <summary>Counts the writings, so that the newer copy is known.</summary>
    public long Sequence { get; init; }

    /// <summary>No record from the tail on is of an earlier session.</summary>
    public long TailSession { get; init; }

    private bool IsSane => RingBlocks is >= LeastRingBlocks and < MostPosition && Tail is >= 0 and < MostPosition
        && LastSummary is >= NoSummary and < MostPosition && Id != 0;

    /// <summary>Makes an empty spool of the start of a device.</summary>
    public static SpoolHeader Format(IBlockDevice device, long sizeBytes, long volumeSeed)
    {
        var header = new SpoolHeader
        {
            VolumeSeed = volumeSeed,
            Id = Superblock.NewRandomId() | 1,
            RingBlocks = (sizeBytes / Blocks.Size) - RingStart,
        };
        header.WriteBoth(device);
        return header;
    }

    /// <summary>Null if the device is no spool.</summary>
    public static SpoolHeader? Read(IBlockDevice device) =>
        new[] { ReadCopy(device, 0), ReadCopy(device, SecondAddress) }.MaxBy(copy => copy?.Sequence ?? long.MinValue);

    /// <summary>Leaves a device that is no spool.</summary>
    public static void Erase(IBlockDevice device)
    {
        device.Write(0, new byte[Blocks.ToBytes(RingStart)]);
        device.Flush();
    }

    /// <summary>Durably, and one after the other, so that a power cut leaves one whole.</summary>
    public void WriteBoth(IBlockDevice device)
    {
        WriteCopy(device, 0);
        device.Flush();
        WriteCopy(device, SecondAddress);
        device.Flush();
    }

    /// <summary>For a change that may be lost.</summary>
    public void WriteFirst(IBlockDevice device) => WriteCopy(device, 0);

    private static BlockHeader HeaderAt(long address) => new(ReservedBlockTypes.Spool, new BlockPointer(address, 0));

    private static SpoolHeader? ReadCopy(IBlockDevice device, long address)
    {
        byte[] block = new byte[Blocks.Size];
        if (!device.TryRead(address, block) || BlockHeader.Read(block) != HeaderAt(address))
        {
            return null;
        }

        var reader = new FieldReader(block.AsSpan(BlockHeader.SizeBytes));
        var header = new SpoolHeader
        {
            VolumeSeed = reader.Int64(),
            Id = reader.Int64(),
            RingBlocks = reader.Int64(),
            Generation = reader.Int64(),
            PreviousGeneration = reader.Int64(),
            Session = reader.Int64(),
            Tail = reader.Int64(),
            BaseCheckpoint = reader.Int64(),
            LastSummary = reader.Int64(),
            Sequence = reader.Int64(),
            TailSession = reader.Int64(),
        };
        return BlockHeader.IsSealed(block, header.VolumeSeed) && header.IsSane ? header : null;
    }

    private void WriteCopy(IBlockDevice device, long address)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        block.GetSpan().Clear();
        var writer = new FieldWriter(block.GetSpan()[BlockHeader.SizeBytes..]);
        ReadOnlySpan<long> fields =
        [
            VolumeSeed, Id, RingBlocks, Generation, PreviousGeneration, Session, Tail, BaseCheckpoint, LastSummary,
            Sequence, TailSession,
        ];
        foreach (long field in fields)
        {
            writer.Int64(field);
        }

        HeaderAt(address).Seal(block.GetSpan(), VolumeSeed);
        device.Write(Blocks.ToBytes(address), block.Memory);
    }
}
