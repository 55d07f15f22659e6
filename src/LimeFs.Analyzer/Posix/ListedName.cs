namespace LimeFs.Analyzer.Posix;

/// <summary>A name from a listing, with its terminating zero, and its <c>d_type</c>.</summary>
internal readonly record struct ListedName(byte[] TerminatedName, byte Type)
{
    private const byte UnknownType = 0;
    private const byte DirectoryType = 4;
    private const byte FileType = 8;

    public ReadOnlySpan<byte> Name => TerminatedName.AsSpan(..^1);

    public bool IsFile => Type == FileType;

    public bool IsDirectory => Type == DirectoryType;

    public bool MayBeFileOrDirectory => Type is UnknownType or DirectoryType or FileType;
}
