namespace LimeFs.Format.Devices;

/// <summary>For the parts that <see cref="IBlockDevice.Write"/> takes.</summary>
public static class WriteParts
{
    public static long TotalBytes(this ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        long bytes = 0;
        foreach (var part in parts)
        {
            bytes += part.Length;
        }

        return bytes;
    }
}
