using LimeFs.Crash.Tests.FullDisk;
using LimeFs.Crash.Tests.Simulator;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What the model knows of a file that is overwritten. Each sector's bytes follow from its version.</summary>
internal sealed class Table
{
    public const string Path = "/table";
    public const int Sectors = 384;
    public const int SectorBytes = FaultModel.SectorBytes;

    /// <summary>The versions that a read must give.</summary>
    public int[] Accepted { get; } = new int[Sectors];

    /// <summary>A crash must leave these, or later ones.</summary>
    public int[] Durable { get; } = new int[Sectors];

    public int LatestVersion { get; set; }

    public static byte[] BytesOf(int firstSector, int sectors, int version)
    {
        var bytes = Footage.At((version * 7919L) + (firstSector * SectorBytes), sectors * SectorBytes).ToArray();
        for (int sector = 0; sector < sectors; sector++)
        {
            BitConverter.TryWriteBytes(bytes.AsSpan(sector * SectorBytes), version);
        }

        return bytes;
    }

    /// <summary>Fails unless each sector is whole.</summary>
    public int[] VersionsIn(byte[] content)
    {
        Assert.Equal(Sectors * SectorBytes, content.Length);
        return [.. content.Chunk(SectorBytes).Select((bytes, sector) =>
        {
            int version = BitConverter.ToInt32(bytes);
            bool isWhole = version >= 0 && version <= LatestVersion
                && bytes.AsSpan().SequenceEqual(BytesOf(sector, 1, version));
            return isWhole ? version : throw new SimulationFailure($"sector {sector} of {Path} was never written so");
        })];
    }
}
