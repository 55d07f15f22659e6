namespace LimeFs.Format.Control;

/// <summary>Why a rule passes a file over.</summary>
[Flags]
internal enum Holds : ushort
{
    None = 0,
    Open = 1,
    Young = 2,
    Unmatched = 4,
    Linked = 8,
    Flagged = 16,
    Forbidden = 32,
    BadRule = 64,
    Unreadable = 128,
}

/// <summary>A rule and how it fares.</summary>
internal sealed record RuleStatus
{
    /// <summary>From the folder that was asked; empty for that one.</summary>
    public required byte[] Path { get; init; }

    /// <summary>Null if it cannot be read. Nothing under its folder is deleted then.</summary>
    public RetentionRule? Rule { get; init; }

    public uint SetterUid { get; init; }

    /// <summary>Until it is, what follows is incomplete.</summary>
    public bool IsCounted { get; init; }

    public long Bytes { get; init; }

    public long Files { get; init; }

    /// <summary>The modification time of the oldest file that is not kept for good.</summary>
    public long? OldestNanoseconds { get; init; }

    /// <summary>How old that file is at least, whatever the clock says.</summary>
    public TimeSpan? OldestAge { get; init; }

    public long? BytesPerDay { get; init; }

    public TimeSpan? History { get; init; }

    /// <summary>Since the mount.</summary>
    public long DeletedFiles { get; init; }

    public long DeletedBytes { get; init; }

    /// <summary>It is past a limit, and nothing is left that it may delete.</summary>
    public bool IsStuck { get; init; }

    public Holds Holds { get; init; }

    /// <summary>Some time without a mount could not be counted, so files may be older than it can tell.</summary>
    public bool DoubtsAges { get; init; }

    public static RuleStatus Read(BinaryReader reader) => new()
    {
        Path = reader.ReadWhole(),
        Rule = reader.ReadBoolean() ? RetentionRule.Read(reader) : null,
        SetterUid = reader.ReadUInt32(),
        IsCounted = reader.ReadBoolean(),
        Bytes = reader.ReadInt64(),
        Files = reader.ReadInt64(),
        OldestNanoseconds = reader.ReadOptional(),
        OldestAge = reader.ReadOptionalSpan(),
        BytesPerDay = reader.ReadOptional(),
        History = reader.ReadOptionalSpan(),
        DeletedFiles = reader.ReadInt64(),
        DeletedBytes = reader.ReadInt64(),
        IsStuck = reader.ReadBoolean(),
        Holds = (Holds)reader.ReadUInt16(),
        DoubtsAges = reader.ReadBoolean(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.WritePayload(Path);
        writer.Write(Rule is not null);
        Rule?.Write(writer);
        writer.Write(SetterUid);
        writer.Write(IsCounted);
        writer.Write(Bytes);
        writer.Write(Files);
        writer.WriteOptional(OldestNanoseconds);
        writer.WriteOptional(OldestAge?.Ticks);
        writer.WriteOptional(BytesPerDay);
        writer.WriteOptional(History?.Ticks);
        writer.Write(DeletedFiles);
        writer.Write(DeletedBytes);
        writer.Write(IsStuck);
        writer.Write((ushort)Holds);
        writer.Write(DoubtsAges);
    }
}

/// <summary>What a change of rule would delete at once in its folder.</summary>
/// <param name="Files">How many.</param>
/// <param name="Bytes">The space that they take.</param>
/// <param name="FirstNanoseconds">The earliest of their modification times.</param>
/// <param name="LastNanoseconds">The latest.</param>
/// <param name="FirstNames">The names of the first few.</param>
internal sealed record RulePreview(long Files, long Bytes, long FirstNanoseconds, long LastNanoseconds, IReadOnlyList<byte[]> FirstNames)
{
    public const int MostNames = 5;

    public static RulePreview Nothing { get; } = new(0, 0, long.MaxValue, long.MinValue, []);

    public static RulePreview Read(BinaryReader reader) => new(
        reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), [.. Enumerable.Range(0, reader.ReadByte()).Select(_ => reader.ReadWhole())]);

    public RulePreview With(byte[] name, long bytes, long modifiedNanoseconds) => new(
        Files + 1, Bytes + bytes, Math.Min(FirstNanoseconds, modifiedNanoseconds), Math.Max(LastNanoseconds, modifiedNanoseconds), Files < MostNames ? [.. FirstNames, name] : FirstNames);

    public void Write(BinaryWriter writer)
    {
        writer.Write(Files);
        writer.Write(Bytes);
        writer.Write(FirstNanoseconds);
        writer.Write(LastNanoseconds);
        writer.Write((byte)FirstNames.Count);
        foreach (byte[] name in FirstNames)
        {
            writer.WritePayload(name);
        }
    }
}
