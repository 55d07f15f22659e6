using LimeFs.Check.Salvage;
using LimeFs.Format.Health;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>What is worth telling of a volume, and is not damage.</summary>
internal static class VolumeNotes
{
    public static IEnumerable<string> Of(SalvagedVolume volume, int orphans)
    {
        foreach (var (address, content) in volume.HasLostSuperblocks || volume.IsTruncated ? [] : volume.Superblocks.Copies)
        {
            if (content != volume.Superblock)
            {
                yield return $"the superblock copy in block {address} is {(content is null ? "torn" : "behind")}, as after a power cut";
            }
        }

        if (volume.Superblock.DamageSeen)
        {
            yield return "the volume is marked as having shown damage";
        }

        if (HealthStore.Read(volume.Device, volume.Superblock) is var health && health.Files.Count + health.UnlistedFiles is > 0 and long files)
        {
            yield return $"damaged data was found in {Wording.Count(files, "file")}, which this check does not read; 'limefs status' tells where";
        }

        if (volume.Journal.Records.Count > 0)
        {
            yield return $"the journal holds {Wording.Count(volume.Journal.Records.Count, "commit")} to replay";
        }

        if (volume.Journal.Data.BlockCount is > 0 and long blocks)
        {
            yield return $"the journal holds {ByteSize.Format(Blocks.ToBytes(blocks))} of file data, which the next mount puts in its place";
        }

        if (orphans > 0)
        {
            yield return $"the next mount frees {Wording.Count(orphans, "deleted file")}";
        }
    }
}
