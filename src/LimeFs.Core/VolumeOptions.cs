using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Layout.Allocation;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace LimeFs.Core;

public sealed record VolumeOptions
{
    public bool ReadOnly { get; init; }

    /// <summary>A change this old is durable, synced or not.</summary>
    public TimeSpan CommitInterval { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>How much written data to gather before the device sees it; 0 to write behind as it comes.</summary>
    public long BurstBytes { get; init; }

    /// <summary>
    /// The most memory that inodes and directories take. Unless it is set, a small machine gives them less.
    /// </summary>
    public long CacheBytes
    {
        get => AskedCacheBytes ?? 256 << 20;
        init => AskedCacheBytes = value;
    }

    /// <summary>For extent mode. A log has its own.</summary>
    public AllocatorKind Allocator { get; init; } = AllocatorKind.LimeFs;

    /// <summary>
    /// Whether threads of the volume's own write behind, commit on time and read ahead. Without them
    /// the device sees requests only during calls, and the same calls always make the same requests.
    /// </summary>
    public bool BackgroundWork { get; init; } = true;

    /// <summary>
    /// The most memory that written data takes until it is written back. Null leaves it to the memory budget.
    /// </summary>
    internal long? BufferBytes { get; init; }

    internal long? AskedCacheBytes { get; init; }

    /// <summary>What the budget starts from.</summary>
    internal long MemoryLimitBytes { get; init; } = Resources.MachineMemory.StartLimitBytes;

    /// <summary>Whether the device pays for seeks. Null has it measured, or without background work means no.</summary>
    internal bool? Seeks { get; init; }

    /// <summary>
    /// Whether data that does not match its checksum is served as it is, with zeros for what cannot be read. It is
    /// recorded either way.
    /// </summary>
    internal bool ServesDamagedData { get; init; }

    /// <summary>
    /// What rules measure the time without a mount by. A tool has none, and leaves that to the next mount.
    /// </summary>
    internal Func<Retention.HostTime>? ReadHostTime { get; init; }

    /// <summary>Null if a disk that goes is not waited for.</summary>
    internal Reconnection? Reconnection { get; init; }

    /// <summary>Whether a file's sync leaves out the bytes that were appended to other open files.</summary>
    internal bool SyncsFilesAlone { get; init; }

    /// <summary>Opens a spool by its path, or throws with a clause that says why not. Null leaves any unused.</summary>
    internal Func<string, Format.Devices.IBlockDevice>? OpenSpool { get; init; }

    /// <summary>Where the spool is, if not where the volume remembers it.</summary>
    internal string? SpoolPath { get; init; }

    /// <summary>Null unless the volume is taken over from another daemon, under a mount that goes on.</summary>
    internal Takeover? Takeover { get; init; }

    public ILogger Logger { get; init; } = NullLogger.Instance;

    public TimeProvider Clock
    {
        get => field ?? Platform.Clock;
        init;
    }

    internal IPlatform Platform { get; init; } = SystemPlatform.Instance;

    /// <summary>Hears of a failure, of commits, and of what rules delete.</summary>
    internal IVolumeListener? Listener { get; init; }
}
