namespace LimeFs.Format.Control;

/// <summary>A volume's spool.</summary>
/// <param name="Path">Where the volume has it. Empty for those who are told no names.</param>
/// <param name="SizeBytes">0 while it is not open.</param>
/// <param name="HeldBytes">What it has for the disk.</param>
/// <param name="Problem">Why it is not used, as a clause.</param>
internal sealed record SpoolStatus(string Path, long SizeBytes, long HeldBytes, string? Problem)
{
    /// <summary>Whether it may have commits that the disk lacks.</summary>
    public required bool IsInUse { get; init; }

    public static SpoolStatus Read(BinaryReader reader) => new(
        reader.ReadString(), reader.ReadInt64(), reader.ReadInt64(), reader.ReadString() is not "" and var problem
            ? problem
            : null)
    {
        IsInUse = reader.ReadBoolean(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.Write(Path);
        writer.Write(SizeBytes);
        writer.Write(HeldBytes);
        writer.Write(Problem ?? "");
        writer.Write(IsInUse);
    }
}

/// <summary>What a daemon has asked of its devices.</summary>
/// <param name="Age">How long it has run.</param>
/// <param name="WakeUps">Of the disk.</param>
/// <param name="SpoolWrittenBytes">To all spools.</param>
/// <param name="Spool">Null if the volume has none.</param>
internal sealed record WearStatus(TimeSpan Age, long WakeUps, long SpoolWrittenBytes, SpoolStatus? Spool)
{
    public static WearStatus Read(BinaryReader reader) => new(
        new TimeSpan(reader.ReadInt64()), reader.ReadInt64(), reader.ReadInt64(),
        reader.ReadBoolean() ? SpoolStatus.Read(reader) : null);

    public void Write(BinaryWriter writer)
    {
        Array.ForEach([Age.Ticks, WakeUps, SpoolWrittenBytes], writer.Write);
        writer.Write(Spool is not null);
        Spool?.Write(writer);
    }
}
