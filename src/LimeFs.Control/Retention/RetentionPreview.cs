namespace LimeFs.Format.Control;

/// <summary>What a change of rule would delete at once in its folder.</summary>
/// <param name="Files">How many.</param>
/// <param name="Bytes">The space that they take.</param>
/// <param name="FirstNanoseconds">The earliest of their modification times.</param>
/// <param name="LastNanoseconds">The latest.</param>
/// <param name="FirstNames">The names of the first few.</param>
internal sealed record RulePreview(
    long Files, long Bytes, long FirstNanoseconds, long LastNanoseconds, IReadOnlyList<byte[]> FirstNames)
{
    public const int MostNames = 5;

    /// <summary>With the longest names they still fit in a reply.</summary>
    public const int MostFolders = 40;

    public static RulePreview Nothing { get; } = new(0, 0, long.MaxValue, long.MinValue, []);

    public IReadOnlyList<FolderLoss> Folders { get; init; } = [];

    public Cautions Cautions { get; init; }

    /// <summary>The patterns that fit no file.</summary>
    public IReadOnlyList<byte[]> IdlePatterns { get; init; } = [];

    /// <summary>Without the details, which only a daemon that knows of orders sends.</summary>
    public static RulePreview Read(BinaryReader reader) => new(
        reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), reader.ReadNames());

    public RulePreview ReadDetails(BinaryReader reader) => this with
    {
        Cautions = (Cautions)reader.ReadUInt16(),
        IdlePatterns = reader.ReadNames(),
        Folders = [.. Enumerable.Range(0, reader.ReadByte()).Select(_ => FolderLoss.Read(reader))],
    };

    public RulePreview With(byte[] name, long bytes, long modifiedNanoseconds) => new(
        Files + 1,
        Bytes + bytes,
        Math.Min(FirstNanoseconds, modifiedNanoseconds),
        Math.Max(LastNanoseconds, modifiedNanoseconds),
        Files < MostNames ? [.. FirstNames, name] : FirstNames);

    public void Write(BinaryWriter writer)
    {
        writer.Write(Files);
        writer.Write(Bytes);
        writer.Write(FirstNanoseconds);
        writer.Write(LastNanoseconds);
        writer.WriteNames(FirstNames);
        writer.Write((ushort)Cautions);
        writer.WriteNames(IdlePatterns);
        writer.Write((byte)Folders.Count);
        Folders.ToList().ForEach(folder => folder.Write(writer));
    }
}

/// <summary>A subfolder's share of a preview. The folder itself has an empty name, and the rest have none.</summary>
internal sealed record FolderLoss(byte[]? Name, long Files, long Bytes, long FirstNanoseconds, long LastNanoseconds)
{
    public static FolderLoss Nothing(byte[]? name) => new(name, 0, 0, long.MaxValue, long.MinValue);

    public static FolderLoss Read(BinaryReader reader) => new(
        (reader.ReadBoolean(), reader.ReadWhole()) is (true, var name) ? name : null,
        reader.ReadInt64(),
        reader.ReadInt64(),
        reader.ReadInt64(),
        reader.ReadInt64());

    public FolderLoss With(long bytes, long time) =>
        new(Name, Files + 1, Bytes + bytes, Math.Min(FirstNanoseconds, time), Math.Max(LastNanoseconds, time));

    public void Write(BinaryWriter writer)
    {
        writer.Write(Name is not null);
        writer.WritePayload(Name ?? []);
        writer.Write(Files);
        writer.Write(Bytes);
        writer.Write(FirstNanoseconds);
        writer.Write(LastNanoseconds);
    }
}
