using LimeFs.Core.Disk;
using LimeFs.Format.Health;

namespace LimeFs.Core;

/// <summary>What the kernel and its programs still hold of a volume whose daemon is replaced.</summary>
internal sealed record Takeover
{
    /// <summary>The last commit that a daemon has reported. A disk that lacks it is refused.</summary>
    public required CommitMark LastCommit { get; init; }

    /// <summary>No number below it is given out again, not even one whose file was lost.</summary>
    public required long NextInode { get; init; }

    /// <summary>Each is opened for reading, if it still exists, before anything can delete it.</summary>
    public required IReadOnlyCollection<long> OpenFiles { get; init; }

    /// <summary>Those of them that were made without a name, and may yet get one.</summary>
    public required IReadOnlyCollection<long> Nameable { get; init; }

    /// <summary>Made again where they can be, or their program might write over the old name.</summary>
    public required IReadOnlyList<LostRename> Renames { get; init; }

    /// <summary>Gives what the volume is to remember, once its journal has been read.</summary>
    public required Func<Outage> MeasureOutage { get; init; }
}

/// <summary>A rename that no commit holds. A file that has lost bytes may not replace another.</summary>
internal sealed record LostRename(
    long Inode, long Folder, byte[] Name, long NewFolder, byte[] NewName, bool MayReplace);
