namespace LimeFs.Format.Control;

/// <summary>Why a rule passes a file over.</summary>
[Flags]
internal enum Protections : ushort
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
    Hidden = 256,
    Held = 512,
}

/// <summary>Why a rule may not do what its owner expects.</summary>
[Flags]
internal enum Cautions : ushort
{
    None = 0,
    ShorterAgeAbove = 1,
    SpaceLimitAbove = 2,
    CutsAgeBelow = 4,
    AddsFeature = 8,
    LosesArrivals = 16,
    NewerFirst = 32,
    Crowded = 64,
}

/// <summary>A rule and how it fares.</summary>
internal sealed record RuleStatus
{
    /// <summary>From the folder that was asked; empty for that one.</summary>
    public required byte[] Path { get; init; }

    /// <summary>Null if it cannot be read. Nothing under its folder is deleted then.</summary>
    public RetentionRule? Rule { get; init; }

    public uint OwnerUid { get; init; }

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

    public Protections Protections { get; init; }

    /// <summary>Some time without a mount could not be counted, so files may be older than it can tell.</summary>
    public bool DoubtsAges { get; init; }

    public Cautions Cautions { get; init; }

    /// <summary>An older daemon's reply ends sooner, and the zeros after it mean what it does.</summary>
    public static RuleStatus Read(BinaryReader reader)
    {
        var status = ReadStart(reader);
        var (order, cautions, namesakes) = (reader.ReadOrder(), (Cautions)reader.ReadUInt16(), reader.ReadNames());
        return status with
        {
            Rule = status.Rule is { } rule ? rule with { Order = order, Namesakes = namesakes } : null,
            Cautions = cautions,
        };
    }

    private static RuleStatus ReadStart(BinaryReader reader) => new()
    {
        Path = reader.ReadWhole(),
        Rule = reader.ReadBoolean() ? RetentionRule.Read(reader) : null,
        OwnerUid = reader.ReadUInt32(),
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
        Protections = (Protections)reader.ReadUInt16(),
        DoubtsAges = reader.ReadBoolean(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.WritePayload(Path);
        writer.Write(Rule is not null);
        Rule?.Write(writer);
        writer.Write(OwnerUid);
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
        writer.Write((ushort)Protections);
        writer.Write(DoubtsAges);
        writer.Write((byte)(Rule?.Order ?? RuleOrder.Made));
        writer.Write((ushort)Cautions);
        writer.WriteNames(Rule?.Namesakes ?? []);
    }
}
