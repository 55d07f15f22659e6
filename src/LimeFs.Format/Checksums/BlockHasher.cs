using System.IO.Hashing;
using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Checksums;

/// <summary>
/// Works out what the blocks of one file add to their chunks' checksums. A seeded term depends on the volume, the file
/// and the block's place, so that no regular content makes terms cancel. The other kind, a CRC, is for volumes that
/// lack the feature, and for the chunks that no scrub has converted since an upgrade.
/// </summary>
internal readonly record struct BlockHasher(long VolumeSeed, long Inode, bool IsSeeded)
{
    private static readonly uint CrcOfZeros = Crc32.HashToUInt32(new byte[Blocks.Size]);

    /// <summary>It is not of the kind that makes the volume's new checksums.</summary>
    public bool IsOutdated { get; private init; }

    /// <summary>The one that makes a file's new checksums.</summary>
    public static BlockHasher Of(Superblock volume, long inode) => new(volume.Seed, inode, volume.HasSeededChecksums);

    /// <summary>The one that made a checksum.</summary>
    public BlockHasher For(ChunkChecksum checksum) =>
        checksum.IsSeeded == IsSeeded ? this : this with { IsSeeded = checksum.IsSeeded, IsOutdated = true };

    /// <summary>Of a block of the file that has these bytes, and zeros after them.</summary>
    public uint TermOf(long block, ReadOnlySpan<byte> bytes)
    {
        if (!bytes.ContainsAnyExcept((byte)0))
        {
            return 0;
        }

        return bytes.Length < Blocks.Size ? PaddedTermOf(block, bytes)
            : IsSeeded ? (uint)XxHash3.HashToUInt64(bytes, SeedOf(block))
            : (Crc32.HashToUInt32(bytes) ^ CrcOfZeros) * ((2 * (uint)(block % ChunkChecksum.ChunkBlocks)) + 1);
    }

    /// <summary>The checksum that covers exactly these bytes from a chunk's start.</summary>
    public ChunkChecksum ChecksumOf(long chunk, ReadOnlySpan<byte> content)
    {
        uint value = 0;
        long block = ChunkChecksum.BlocksOf(chunk).Start;
        for (int start = 0; start < content.Length; start += Blocks.Size)
        {
            value ^= TermOf(block++, content[start..Math.Min(content.Length, start + Blocks.Size)]);
        }

        return new ChunkChecksum(value, content.Length, IsSeeded);
    }

    /// <param name="chunk">Which of the file's it is.</param>
    /// <param name="checksum">Its checksum, of either kind.</param>
    /// <param name="content">From its start, with zeros for holes, at least to its last written block's end.</param>
    public bool Matches(long chunk, ChunkChecksum checksum, ReadOnlySpan<byte> content) =>
        For(checksum).ChecksumOf(chunk, content[..Math.Min(content.Length, checksum.CoveredBytes)]).Value
            == checksum.Value;

    // Apart from its caller, which would otherwise clear this memory for every whole block too.
    private uint PaddedTermOf(long block, ReadOnlySpan<byte> bytes)
    {
        Span<byte> whole = stackalloc byte[Blocks.Size];
        bytes.CopyTo(whole);
        return TermOf(block, whole);
    }

    private long SeedOf(long block)
    {
        Span<byte> place = stackalloc byte[2 * sizeof(long)];
        var writer = new FieldWriter(place);
        writer.Int64(Inode);
        writer.Int64(block);
        return (long)XxHash3.HashToUInt64(place, VolumeSeed);
    }
}
