namespace LimeFs.Format.Devices;

/// <summary>
/// Storage under a volume. Calls may overlap. Each one transfers everything or throws
/// <see cref="IOException"/>, and nothing written is durable before <see cref="Flush"/> returns.
/// </summary>
public interface IBlockDevice : IDisposable
{
    long SizeBytes { get; }

    /// <summary>Reads any range. Whole blocks into an <see cref="AlignedBuffer"/> need no copy.</summary>
    void Read(long offset, Span<byte> destination);

    /// <summary>Writes the parts one after another. The offset and each part are whole blocks.</summary>
    void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts);

    void Flush();
}
