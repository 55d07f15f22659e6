using LimeFs.Layout.Allocation;

namespace LimeFs.Fuse.Options;

/// <summary>What <c>-o</c> asked for. A null leaves the choice to the volume.</summary>
public sealed record MountOptions
{
    public bool IsRemount => Flags.HasFlag(MountFlags.Remount);

    internal string? TracePath { get; init; }

    internal MountFlags Flags { get; init; } = MountFlags.NoSuid | MountFlags.NoDev | MountFlags.NoAtime;

    internal bool IsReadOnly => Flags.HasFlag(MountFlags.ReadOnly);

    internal TimeSpan? CommitInterval { get; init; }

    internal long? BurstBytes { get; init; }

    internal long? CacheBytes { get; init; }

    internal long? BufferBytes { get; init; }

    /// <summary>Where the volume's spool is, if it has moved.</summary>
    internal string? SpoolPath { get; init; }

    /// <summary>Whether a file's sync leaves out what was appended to other open files.</summary>
    internal bool SyncsFilesAlone { get; init; }

    internal bool? Seeks { get; init; }

    internal bool? ServesDamagedData { get; init; }

    internal AllocatorKind? Allocator { get; init; }

    /// <summary>How long a disk that has gone is waited for.</summary>
    internal TimeSpan ReconnectTime { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>Whether a supervisor holds the mount.</summary>
    internal bool Restarts { get; init; } = true;

    internal bool UsesWritebackCache { get; init; }

    internal bool AllowsOthers { get; init; }

    /// <summary>Whether it has any option that belongs to the daemon, not to one of its mounts.</summary>
    internal bool TunesDaemon => this != new MountOptions
    {
        Flags = Flags,
        AllowsOthers = AllowsOthers,
        SecurityContexts = SecurityContexts,
        Fixed = Fixed,
    };

    internal FixedOptions Fixed { get; init; } = FixedOptions.None;

    /// <summary>SELinux's options, as they were written.</summary>
    internal IReadOnlyList<string> SecurityContexts { get; init; } = [];

    /// <summary>Reads comma-separated lists. A later option overrides an earlier one.</summary>
    /// <param name="lists">The values of all <c>-o</c>. Double quotes or a backslash keep a comma in a value.</param>
    /// <param name="onUnknown">Gets the name of an unknown option, and all the names there are. It may throw.</param>
    public static MountOptions Parse(IEnumerable<string> lists, Action<string, IEnumerable<string>> onUnknown) =>
        MountOptionParser.Parse(lists, onUnknown).RequireBurstFits();

    /// <summary>For a volume that has no spool, and so gathers its bursts in memory.</summary>
    internal MountOptions RequireBurstFits()
    {
        if (BurstBytes is not null && Fixed.Values["burst"] is { } typed)
        {
            MountOptionParser.ParseBufferSize("burst", typed);
        }

        return this;
    }

    internal MountOptions AsReadOnly() => this with { Flags = Flags | MountFlags.ReadOnly };
}
