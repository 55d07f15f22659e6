using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;

namespace LimeFs.Fuse.Disks;

/// <summary>A new disk that lacks only its superblocks: the power failed just after the old one was retired.</summary>
/// <param name="Path">The new disk.</param>
/// <param name="Incoming">What it says so far, with the volume's UUID and label.</param>
/// <param name="Retired">The old disk's superblock.</param>
internal sealed record UnfinishedMove(string Path, Superblock Incoming, Superblock Retired)
{
    /// <summary>Null for any other disk, and if the old one is not found.</summary>
    /// <param name="path">The disk that may be such a one.</param>
    /// <param name="oldPath">Where the old one may be, besides where it was.</param>
    public static UnfinishedMove? Find(string path, string? oldPath = null)
    {
        if (TryPeek(path) is not ({ IsIncoming: true } incoming, { } note))
        {
            return null;
        }

        string?[] places = [oldPath, note.OldPath, DiskSearch.LinkTo(note.RetiredUuid)];
        var retired = places.OfType<string>()
            .Select(place => TryPeek(place).Superblock)
            .FirstOrDefault(old => old is { IsRetired: true } && old.Uuid == note.RetiredUuid);
        return retired is null ? null : new UnfinishedMove(path, incoming, retired);
    }

    /// <summary>Reads without a lock. Both are null if it is no volume.</summary>
    public static (Superblock? Superblock, MoveNote? Note) TryPeek(string path)
    {
        try
        {
            using var disk = FileBlockDevice.OpenAnyContent(path, DeviceAccess.Peek);
            var superblock = SuperblockSet.ReadAny(disk).Newest;
            return (superblock, superblock.IsIncoming ? MoveNote.Read(disk, superblock.Seed) : null);
        }
        catch (Exception error) when (error is LimeFsException or IOException)
        {
            return default;
        }
    }

    public void Finish()
    {
        using var disk = FileBlockDevice.Open(Path, DeviceAccess.Write);
        if (SuperblockSet.ReadAny(disk).Newest == Incoming)
        {
            MoveNote.Complete(disk, Incoming, Retired);
        }
    }
}
