using System.Buffers.Binary;
using LimeFs.Format.Devices;

namespace LimeFs.Cli.Rescue;

/// <summary>A place that may hold a volume. Its number is null if no table lists it.</summary>
internal readonly record struct Partition(int? Number, long StartBytes, long SizeBytes);

/// <summary>
/// Reads GPT and MBR tables. An image does not tell its disk's sector size, and a failing disk's table may be half
/// there, so it lists every reading, and leaves it to the superblocks to say which is right.
/// </summary>
internal static class PartitionTable
{
    private const int MbrEntriesOffset = 446;
    private const int MbrEntryBytes = 16;
    private const int MbrEntries = 4;
    private const int MbrSignatureOffset = MbrEntriesOffset + (MbrEntries * MbrEntryBytes);
    private const int MbrTypeOffset = 4;
    private const int MbrStartOffset = 8;
    private const int MbrLengthOffset = MbrStartOffset + sizeof(uint);

    private const int GptEntriesSectorOffset = 72;
    private const int GptEntryBytes = 128;
    private const int GptEntries = 128;
    private const int GptFirstOffset = 32;
    private const int GptLastOffset = GptFirstOffset + sizeof(long);

    // Where fdisk and parted start the first partition.
    private const long UsualStartBytes = 1 << 20;

    private static readonly int[] SectorSizes = [512, 4096];

    /// <summary>Those that start within the disk. One of a truncated image ends with it.</summary>
    public static IEnumerable<Partition> Read(IBlockDevice disk) => SectorSizes
        .SelectMany(sectorBytes => ReadGpt(disk, sectorBytes, headerSector: 1)
            .Concat(ReadGpt(disk, sectorBytes, headerSector: (disk.SizeBytes / sectorBytes) - 1))
            .Concat(ReadMbr(disk, sectorBytes)))
        .Append(new Partition(Number: null, UsualStartBytes, disk.SizeBytes))
        .Where(part => part.StartBytes > 0 && part.StartBytes < disk.SizeBytes && part.SizeBytes > 0)
        .Select(part => part with { SizeBytes = Math.Min(part.SizeBytes, disk.SizeBytes - part.StartBytes) })
        .DistinctBy(part => part.StartBytes);

    private static IEnumerable<Partition> ReadGpt(IBlockDevice disk, int sectorBytes, long headerSector)
    {
        long BytesAt(byte[] bytes, int offset) =>
            Math.Clamp(BinaryPrimitives.ReadInt64LittleEndian(bytes.AsSpan(offset)), 0, 1L << 48) * sectorBytes;
        byte[] header = ReadOrZeros(disk, headerSector * sectorBytes, sectorBytes);
        return !header.AsSpan().StartsWith("EFI PART"u8) ? [] :
            ReadOrZeros(disk, BytesAt(header, GptEntriesSectorOffset), GptEntries * GptEntryBytes)
                .Chunk(GptEntryBytes)
                .Select((entry, index) => new Partition(
                    index + 1,
                    BytesAt(entry, GptFirstOffset),
                    BytesAt(entry, GptLastOffset) + sectorBytes - BytesAt(entry, GptFirstOffset)));
    }

    private static IEnumerable<Partition> ReadMbr(IBlockDevice disk, int sectorBytes)
    {
        const int MostLogical = 128;
        List<(byte Type, long Start, long Size)> EntriesAt(long place)
        {
            long BytesAt(byte[] entry, int offset) =>
                (long)BinaryPrimitives.ReadUInt32LittleEndian(entry.AsSpan(offset)) * sectorBytes;
            byte[] sector = ReadOrZeros(disk, place, sectorBytes);
            return sector.AsSpan(MbrSignatureOffset) is not [0x55, 0xAA, ..] ? [] :
            [
                .. sector[MbrEntriesOffset..MbrSignatureOffset].Chunk(MbrEntryBytes).Select(entry =>
                    (entry[MbrTypeOffset], BytesAt(entry, MbrStartOffset), BytesAt(entry, MbrLengthOffset))),
            ];
        }

        int number = MbrEntries;
        foreach (var (index, (type, start, size)) in EntriesAt(0).Index())
        {
            yield return new Partition(index + 1, start, size);

            // An extended partition is a chain of tables, each with one partition and the place of the next.
            long? link = type is 0x05 or 0x0F or 0x85 ? 0 : null;
            while (link is { } here && number < MostLogical && EntriesAt(start + here) is [var logical, var next, ..])
            {
                yield return new Partition(++number, start + here + logical.Start, logical.Size);
                link = next.Start > here ? next.Start : null;
            }
        }
    }

    private static byte[] ReadOrZeros(IBlockDevice disk, long offset, int length)
    {
        byte[] bytes = new byte[length];
        try
        {
            disk.Read(offset, bytes);
            return bytes;
        }
        catch (IOException)
        {
            return new byte[length];
        }
    }
}
