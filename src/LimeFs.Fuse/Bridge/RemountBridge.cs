using LimeFs.Format.Control;
using LimeFs.Fuse.Options;

namespace LimeFs.Fuse.Bridge;

/// <summary>The mount's options, as a remount sees and changes them.</summary>
internal sealed class RemountBridge(MountOptions mounted) : IRemountTarget
{
    private volatile bool _isSynchronous = mounted.Flags.HasFlag(MountFlags.Synchronous);

    public IReadOnlyList<string> FixedOptions { get; } = [.. mounted.Fixed.Texts];

    /// <summary>For <c>dirsync</c> and <c>sync</c>, which the kernel leaves to the filesystem.</summary>
    public bool SyncsNames => _isSynchronous || (mounted.Flags & MountFlags.DirSync) != 0;

    public void SetSynchronous(bool isSynchronous) => _isSynchronous = isSynchronous;
}
