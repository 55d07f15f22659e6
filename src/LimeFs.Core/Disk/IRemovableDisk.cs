using LimeFs.Format.Devices;

namespace LimeFs.Core.Disk;

/// <summary>What a device has to offer if its disk may be unplugged, and plugged in again under any name.</summary>
internal interface IRemovableDisk
{
    /// <summary>False while the device has an image, which cannot come back.</summary>
    bool IsRemovable { get; }

    /// <summary>Whether the system says that the disk is gone. Asking reads no disk.</summary>
    bool IsGone { get; }

    /// <summary>Whether the running thread serves someone who has been killed, and may fail at no cost.</summary>
    bool IsCallerKilled { get; }

    /// <summary>Lets go of the disk. No request is under way, and none comes until one has been attached.</summary>
    void Detach();

    /// <summary>Looks once, and goes on with a disk that <paramref name="examine"/> finds to be the same.</summary>
    /// <param name="examine">Only reads.</param>
    /// <param name="refusal">Why a disk that holds this volume was not taken, if there was one.</param>
    bool TryAttach(Func<IBlockDevice, DiskMatch> examine, out string? refusal);
}

internal enum DiskMatch
{
    Unreadable,
    OtherVolume,

    /// <summary>It has been written elsewhere, or lacks a write that was flushed.</summary>
    Changed,

    Same,
}
