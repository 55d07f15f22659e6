using LimeFs.Format.Health;

namespace LimeFs.Format.Control;

/// <summary>How a mount is doing, from its daemon's memory alone.</summary>
internal sealed record MountStatus
{
    private const int MostStreamsForOthers = 256;

    public required uint FormatVersion { get; init; }

    public required long CreatedNanoseconds { get; init; }

    /// <summary>This and <see cref="AvailableBytes"/> are what <c>df</c> shows.</summary>
    public required long CapacityBytes { get; init; }

    public required long AvailableBytes { get; init; }

    /// <summary>Why this mount has turned read-only, if it has.</summary>
    public required string? Failure { get; init; }

    /// <summary>Whether metadata is damaged in a way that only fsck mends.</summary>
    public required bool NeedsCheck { get; init; }

    /// <summary>The share of the last 15 to 30 s in which the disk had a request.</summary>
    public required double BusyShare { get; init; }

    /// <summary>The age of the oldest request that the disk has not answered.</summary>
    public required TimeSpan LongestWait { get; init; }

    public required long AcceptedBytes { get; init; }

    public required long DeviceWrittenBytes { get; init; }

    public required long StreamCount { get; init; }

    public required long BytesPerSecond { get; init; }

    /// <summary>The fastest ones, if there are very many.</summary>
    public required IReadOnlyList<StreamStatus> Streams { get; init; }

    /// <summary>For other users than root and the mount's owner, its files are counted and not listed.</summary>
    public required HealthRecord Health { get; init; }

    /// <summary>Null from a daemon of an earlier release.</summary>
    public ServiceStatus? Service { get; init; }

    /// <inheritdoc cref="Service"/>
    public WearStatus? Wear { get; init; }

    public static MountStatus Decode(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        return new MountStatus
        {
            FormatVersion = reader.ReadUInt32(),
            CreatedNanoseconds = reader.ReadInt64(),
            CapacityBytes = reader.ReadInt64(),
            AvailableBytes = reader.ReadInt64(),
            Failure = reader.ReadString() is { Length: > 0 } failure ? failure : null,
            NeedsCheck = reader.ReadBoolean(),
            BusyShare = reader.ReadDouble(),
            LongestWait = new TimeSpan(reader.ReadInt64()),
            AcceptedBytes = reader.ReadInt64(),
            DeviceWrittenBytes = reader.ReadInt64(),
            StreamCount = reader.ReadInt64(),
            BytesPerSecond = reader.ReadInt64(),
            Streams = reader.ReadList(StreamStatus.Read),
            Health = HealthRecord.Decode(reader.ReadBytes(reader.ReadInt32()))
                ?? throw new LimeFsException(
                    "The daemon is of another version than this command. Mount the volume anew, then try again."),
            Service = reader.BaseStream.Position < bytes.Length ? ServiceStatus.Read(reader) : null,
            Wear = reader.BaseStream.Position < bytes.Length ? WearStatus.Read(reader) : null,
        };
    }

    /// <summary>What other users than root and the mount's owner are told. It fits one reply.</summary>
    public MountStatus WithoutNames() => this with
    {
        Streams = [.. Streams.Take(MostStreamsForOthers)],
        Service = Service is null ? null : Service with
        {
            Options = [.. Service.Options.Where(option => !option.Contains('/') && option.Length < 40).Take(30)],
        },
        Wear = Wear?.Spool is not { } spool ? Wear : Wear with
        {
            Spool = spool with { Path = "", Problem = spool.Problem is null ? null : "root can see why" },
        },
        Health = Health with
        {
            Files = Health.Files.Clear(),
            UnlistedFiles = Health.UnlistedFiles + Health.Files.Count,
            BadBlocks = [],
        },
    };

    public byte[] Encode()
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(FormatVersion);
        writer.Write(CreatedNanoseconds);
        writer.Write(CapacityBytes);
        writer.Write(AvailableBytes);
        writer.Write(Failure ?? "");
        writer.Write(NeedsCheck);
        writer.Write(BusyShare);
        long[] fields = [LongestWait.Ticks, AcceptedBytes, DeviceWrittenBytes, StreamCount, BytesPerSecond];
        Array.ForEach(fields, writer.Write);
        writer.WriteList(Streams, stream => stream.Write(writer));
        byte[] health = Health.Encode();
        writer.Write(health.Length);
        writer.Write(health);
        Service?.Write(writer);
        Wear?.Write(writer);
        return bytes.ToArray();
    }
}

/// <summary>A file that is open, and has been written since it was opened.</summary>
internal readonly record struct StreamStatus(long Inode, long WrittenBytes, long BytesPerSecond, TimeSpan Idle)
{
    public static StreamStatus Read(BinaryReader reader) =>
        new(reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), new TimeSpan(reader.ReadInt64()));

    public void Write(BinaryWriter writer) =>
        Array.ForEach([Inode, WrittenBytes, BytesPerSecond, Idle.Ticks], writer.Write);
}
