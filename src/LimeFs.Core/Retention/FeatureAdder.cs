using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;

namespace LimeFs.Core.Retention;

/// <summary>Gives an older volume a read-only feature at its first use.</summary>
internal sealed class FeatureAdder(Catalog catalog, WriteBackScheduler scheduler)
{
    /// <summary>The caller holds the volume lock.</summary>
    public bool LacksAny(ulong features) => (features & ~catalog.Budget.Geometry.ReadOnlyFeatures) != 0;

    /// <summary>Returns once the volume has them for good.</summary>
    public void Add(ulong features)
    {
        if (catalog.VolumeLock.Run(() => LacksAny(features)))
        {
            scheduler.CheckpointFully(next => next with { ReadOnlyFeatures = next.ReadOnlyFeatures | features });
            catalog.VolumeLock.Run(() => catalog.SetGeometry(scheduler.Superblock));
        }
    }
}
