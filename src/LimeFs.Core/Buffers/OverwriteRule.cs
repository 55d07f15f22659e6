using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>Apart from the allocation policy, all that tells the two modes apart.</summary>
internal sealed class OverwriteRule(VolumeMode mode)
{
    public bool OverwritesLiveData => mode == VolumeMode.Extent;

    /// <summary>Whether a page goes to the block that <paramref name="extent"/> has for it.</summary>
    public bool IsInPlace(Extent extent, Page page) => extent.Unwritten || (OverwritesLiveData && !page.MustMove);
}
