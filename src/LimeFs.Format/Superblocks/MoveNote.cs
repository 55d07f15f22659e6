using System.Text;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Superblocks;

/// <summary>What a disk says of the volume that is being moved to it.</summary>
/// <param name="RetiredUuid">The old disk gets it once all is copied, which is the instant of the move.</param>
/// <param name="JournalId">That of the old disk's closed checkpoint, for which the next holds.</param>
/// <param name="NextBlock">All below it has been copied.</param>
/// <param name="OldPath">Where the old disk was.</param>
internal sealed record MoveNote(Guid RetiredUuid, long JournalId, long NextBlock, string OldPath)
{
    public const long Address = 1;

    private const int UuidBytes = 16;
    private const int MostPathBytes = 3000;
    private const string RetiredLabel = "replaced";

    private static readonly BlockHeader Header = new(ReservedBlockTypes.Move, new BlockPointer(Address, 0));

    /// <summary>Null if the disk has none for this seed.</summary>
    public static MoveNote? Read(IBlockDevice disk, long seed)
    {
        byte[] block = new byte[Blocks.Size];
        if (!disk.TryRead(Address, block) || BlockHeader.Read(block) != Header || !BlockHeader.IsSealed(block, seed))
        {
            return null;
        }

        var reader = new FieldReader(block.AsSpan(BlockHeader.SizeBytes));
        return new MoveNote(
            new Guid(reader.Bytes(UuidBytes), bigEndian: true),
            reader.Int64(),
            reader.Int64(),
            Encoding.UTF8.GetString(reader.Bytes(MostPathBytes).TrimEnd((byte)0)));
    }

    /// <summary>Durably marks a disk as one that this volume is on its way to. Any checkpoint outranks that.</summary>
    public static void MarkIncoming(IBlockDevice disk, Superblock volume) => SuperblockSet.Write(
        disk, volume with { Commit = 1, IncompatibleFeatures = volume.IncompatibleFeatures | FeatureBits.Incoming });

    /// <summary>Makes the new disk the volume, given what it says so far and the old disk's last word.</summary>
    public static void Complete(IBlockDevice disk, Superblock incoming, Superblock retired) =>
        SuperblockSet.Write(disk, retired with
        {
            Uuid = incoming.Uuid,
            Label = incoming.Label,
            ReadOnlyFeatures = incoming.ReadOnlyFeatures,
        });

    /// <summary>Whether a mark still has all that <see cref="Complete"/> takes from it.</summary>
    public static bool CanComplete(Superblock incoming, Superblock volume) =>
        (incoming.Uuid, incoming.Label, incoming.ReadOnlyFeatures, incoming.TotalBlocks)
        == (volume.Uuid, volume.Label, volume.ReadOnlyFeatures, volume.TotalBlocks);

    /// <summary>The old disk's last superblock, given a checkpoint that needs nothing from the journal.</summary>
    public Superblock Retire(Superblock checkpoint) => checkpoint.WithNewJournal(isClosed: true).WithIdleSpool() with
    {
        Commit = checkpoint.Commit + 1,
        Uuid = RetiredUuid,
        Label = RetiredLabel,
        ReadOnlyFeatures = checkpoint.ReadOnlyFeatures | FeatureBits.Retired,
    };

    /// <summary>Durably, after all that has been written before.</summary>
    public void Write(IBlockDevice disk, long seed)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        block.GetSpan().Clear();
        var writer = new FieldWriter(block.GetSpan()[BlockHeader.SizeBytes..]);
        writer.Bytes(RetiredUuid.ToByteArray(bigEndian: true));
        writer.Int64(JournalId);
        writer.Int64(NextBlock);
        writer.Bytes([.. Encoding.UTF8.GetBytes(OldPath).Take(MostPathBytes)]);
        Header.Seal(block.GetSpan(), seed);
        disk.Flush();
        disk.Write(Blocks.ToBytes(Address), block.Memory);
        disk.Flush();
    }
}
