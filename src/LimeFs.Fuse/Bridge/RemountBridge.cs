using LimeFs.Format.Control;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Bridge;

/// <summary>The mount's options, as a remount sees and changes them.</summary>
internal sealed class RemountBridge(MountOptions mounted, MountState state) : IRemountTarget
{
    public IReadOnlyList<string> FixedOptions { get; } = [.. mounted.Fixed.Texts];

    /// <summary>For <c>dirsync</c> and <c>sync</c>, which the kernel leaves to the filesystem.</summary>
    public bool SyncsNames => Volatile.Read(ref state.Facts.IsSynchronous) || mounted.Flags.HasFlag(MountFlags.DirSync);

    public void SetSynchronous(bool isSynchronous) => Volatile.Write(ref state.Facts.IsSynchronous, isSynchronous);
}
