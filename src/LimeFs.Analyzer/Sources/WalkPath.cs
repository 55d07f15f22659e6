using System.Runtime.InteropServices;

namespace LimeFs.Analyzer.Sources;

/// <summary>The path of the entry that a depth-first walk is at.</summary>
internal sealed class WalkPath
{
    private readonly List<byte> _bytes = [];

    public int Length => _bytes.Count;

    public ReadOnlySpan<byte> Bytes => _bytes.Count == 0 ? "/"u8 : CollectionsMarshal.AsSpan(_bytes);

    /// <summary>Moves to a name in the directory whose path had the given length.</summary>
    public void MoveTo(int directoryLength, ReadOnlySpan<byte> name)
    {
        MoveUpTo(directoryLength);
        _bytes.Add((byte)'/');
        _bytes.AddRange(name);
    }

    public void MoveUpTo(int directoryLength) => CollectionsMarshal.SetCount(_bytes, directoryLength);
}
