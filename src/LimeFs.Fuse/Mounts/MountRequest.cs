using LimeFs.Fuse.Options;
using LimeFs.Fuse.Supervision;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Mounts;

/// <summary>What to mount where.</summary>
public sealed record MountRequest(string Image, string MountPoint, MountOptions Options, ILogger Logger)
{
    /// <summary>What <see cref="Format.Control.MountClient.StartJob"/> runs.</summary>
    public MountJob? Job { get; init; }

    /// <summary>Null if the mount ends with this process.</summary>
    internal SupervisorLink? Supervisor { get; init; }
}
