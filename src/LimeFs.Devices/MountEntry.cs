namespace LimeFs.Format.Control;

/// <summary>One line of the kernel's mount table.</summary>
/// <param name="DeviceNumber">The <c>st_dev</c> of its files, as <c>major:minor</c>.</param>
/// <param name="MountPoint">Where it is mounted.</param>
/// <param name="Type">The filesystem type, with its subtype.</param>
/// <param name="Source">The device, or for a user's LimeFs mount the image.</param>
/// <param name="Options">The options of the mount and of its superblock.</param>
public sealed record MountEntry(
    string DeviceNumber, string MountPoint, string Type, string Source, IReadOnlyList<string> Options)
{
    public bool IsLimeFs => Type is "fuse.limefs" or "fuseblk.limefs";
}
