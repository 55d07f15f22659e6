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
        var copies = volume.HasLostSuperblocks || volume.IsTruncated ? [] : volume.Superblocks.Copies;
        foreach (var (address, content) in copies)
        {
            if (content != volume.Superblock)
            {
                string state = content is null ? "torn" : "behind";
                yield return $"the superblock copy in block {address} is {state}, as after a power cut";
            }
        }

        if (volume.Superblock.DamageSeen)
        {
            yield return "the volume is marked as having shown damage";
        }

        var health = HealthStore.Read(volume.Device, volume.Superblock);
        if (health.Files.Count + health.UnlistedFiles is > 0 and long files)
        {
            yield return $"damaged data was found in {Wording.Count(files, "file")}, which this check does not read; " +
                "'limefs status' tells where";
        }

        if (volume.Journal.Records.Count > 0)
        {
            yield return $"the journal holds {Wording.Count(volume.Journal.Records.Count, "commit")} to replay";
        }

        if (volume.Journal.Data.BlockCount is > 0 and long blocks)
        {
            string size = ByteSize.Format(Blocks.ToBytes(blocks));
            yield return $"the journal holds {size} of file data, which the next mount puts in its place";
        }

        if (orphans > 0)
        {
            yield return $"the next mount frees {Wording.Count(orphans, "deleted file")}";
        }
    }
}
