using System.Text;
using LimeFs.Analyzer.Reports;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Status;

/// <summary>What a daemon and an image can both say of a volume.</summary>
internal sealed record VolumeState
{
    public required string Image { get; init; }

    public required Guid Uuid { get; init; }

    public required string Label { get; init; }

    public required uint FormatVersion { get; init; }

    public required long CreatedNanoseconds { get; init; }

    public required long CapacityBytes { get; init; }

    public required long AvailableBytes { get; init; }

    public required bool NeedsCheck { get; init; }

    public required HealthRecord Health { get; init; }

    public bool IsRetired { get; init; }

    public string? MountPoint { get; init; }

    public bool IsReadOnly { get; init; }

    /// <summary>Why this mount has turned read-only, if it has.</summary>
    public string? Failure { get; init; }

    /// <summary>Format 1 has no checksums on data, and no place for the health record.</summary>
    public bool IsFormat2 => FormatVersion >= 2;

    /// <summary>The volume, as a word of a command.</summary>
    public string Operand => Word(MountPoint ?? Image);

    public static string Word(string path) => ShellWord.ForPath(Encoding.UTF8.GetBytes(path));

    public static VolumeState Of(MountClient daemon, MountStatus status)
    {
        var identity = daemon.Identify();
        return new VolumeState
        {
            Image = identity.Image,
            Uuid = identity.Uuid,
            Label = identity.Label,
            FormatVersion = status.FormatVersion,
            CreatedNanoseconds = status.CreatedNanoseconds,
            CapacityBytes = status.CapacityBytes,
            AvailableBytes = status.AvailableBytes,
            NeedsCheck = status.NeedsCheck,
            IsRetired = status.Service is { IsRetired: true },
            Health = status.Health,
            MountPoint = daemon.Mount.MountPoint,
            IsReadOnly = identity.IsReadOnly,
            Failure = status.Failure,
        };
    }

    public static VolumeState Of(string image, Superblock superblock, HealthRecord health) => new()
    {
        Image = image,
        Uuid = superblock.Uuid,
        Label = superblock.Label,
        FormatVersion = superblock.Version,
        CreatedNanoseconds = superblock.CreatedNanoseconds,
        CapacityBytes = Blocks.ToBytes(superblock.FileArea.Length - SpaceReserve.Blocks(superblock)),
        AvailableBytes = Output.VolumeReport.FreeBytesOf(superblock),
        NeedsCheck = superblock.DamageSeen,
        IsRetired = superblock.IsRetired,
        Health = health,
    };

    /// <summary>A command that needs the volume unmounted.</summary>
    public string Offline(string command) =>
        $"{(MountPoint is null ? "" : $"limefs umount {Operand}; ")}limefs {command} {Word(Image)}";
}
