namespace LimeFs.Aging.Runs;

/// <summary>
/// A volume in a fixed number of cells. Each is 0 if it holds no file data, or else a colour of the file that has most
/// of it.
/// </summary>
internal sealed class BlockMap(long volumeBytes)
{
    public const int CellCount = 4096;

    private readonly long _cellBytes = Math.Max(1, (volumeBytes + CellCount - 1) / CellCount);
    private readonly long[] _winningBytes = new long[CellCount];

    public byte[] Cells { get; } = new byte[CellCount];

    public void Add(ulong fileHash, long startBytes, long endBytes)
    {
        for (var cell = startBytes / _cellBytes; cell < CellCount && cell * _cellBytes < endBytes; cell++)
        {
            var sharedBytes = Math.Min(endBytes, (cell + 1) * _cellBytes) - Math.Max(startBytes, cell * _cellBytes);
            if (sharedBytes > _winningBytes[cell])
            {
                (Cells[cell], _winningBytes[cell]) = ((byte)(1 + (fileHash % byte.MaxValue)), sharedBytes);
            }
        }
    }
}
