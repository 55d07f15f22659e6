using LimeFs.Format.Health;

namespace LimeFs.Format.Control;

/// <summary>What keeps a mount going: its daemon, its supervisor, and its hold on the disk.</summary>
internal sealed record ServiceStatus
{
    public required string Version { get; init; }

    /// <summary>As they were typed.</summary>
    public required IReadOnlyList<string> Options { get; init; }

    /// <summary>In the daemon's PID namespace. Null if there is none.</summary>
    public required int? SupervisorId { get; init; }

    /// <summary>Whether it had a supervisor, which has died.</summary>
    public required bool HasLostSupervisor { get; init; }

    /// <summary>Whether another executable has been installed in the place of the daemon's.</summary>
    public required bool IsOutdated { get; init; }

    /// <summary>Why the executable that the last restart was to start did not work.</summary>
    public required string? RestartFailure { get; init; }

    /// <summary>The disk that the volume is being moved to, if it is.</summary>
    public required string? MovingTo { get; init; }

    /// <summary>Whether its disk is there, under any name, or else is waited for.</summary>
    public required bool HasDisk { get; init; }

    /// <summary>For how long the disk has been waited for; null while it is there.</summary>
    public required TimeSpan? DiskAway { get; init; }

    public required TimeSpan PatienceLeft { get; init; }

    /// <summary>Why a disk that has turned up was not taken.</summary>
    public required string? DiskRefusal { get; init; }

    public required bool IsImageDeleted { get; init; }

    /// <summary>Whether it serves the disk that a volume has left.</summary>
    public required bool IsRetired { get; init; }

    public static ServiceStatus Read(BinaryReader reader) => new()
    {
        Version = reader.ReadString(),
        Options = reader.ReadList(item => item.ReadString()),
        SupervisorId = reader.ReadInt32() is not 0 and var process ? process : null,
        HasLostSupervisor = reader.ReadBoolean(),
        IsOutdated = reader.ReadBoolean(),
        RestartFailure = reader.ReadString() is not "" and var failure ? failure : null,
        MovingTo = reader.ReadString() is not "" and var disk ? disk : null,
        HasDisk = reader.ReadBoolean(),
        DiskAway = reader.ReadInt64() is >= 0 and var ticks ? new TimeSpan(ticks) : null,
        PatienceLeft = new TimeSpan(reader.ReadInt64()),
        DiskRefusal = reader.ReadString() is not "" and var refusal ? refusal : null,
        IsImageDeleted = reader.ReadBoolean(),
        IsRetired = reader.ReadBoolean(),
    };

    public void Write(BinaryWriter writer)
    {
        writer.Write(Version);
        writer.WriteList(Options, writer.Write);
        writer.Write(SupervisorId ?? 0);
        writer.Write(HasLostSupervisor);
        writer.Write(IsOutdated);
        writer.Write(RestartFailure ?? "");
        writer.Write(MovingTo ?? "");
        writer.Write(HasDisk);
        writer.Write(DiskAway?.Ticks ?? -1);
        writer.Write(PatienceLeft.Ticks);
        writer.Write(DiskRefusal ?? "");
        writer.Write(IsImageDeleted);
        writer.Write(IsRetired);
    }
}
