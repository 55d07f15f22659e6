using LimeFs.Crash.Tests.Devices;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>
/// Builds the images that a power cut can leave. Unflushed writes land or not, in any order, whole or by the sector.
/// A sector that is being written may also become garbage, unless extent mode is overwriting live data in it.
/// </summary>
internal sealed class FaultModel(Random random)
{
    public const int SectorBytes = 512;

    private const int MaxWritesForEverySubset = 3;
    private const int RandomSubsets = 3;

    /// <summary>The image with every write kept is left out: it is the next cut's first.</summary>
    public IEnumerable<CrashImage> ImagesOf(Cut cut)
    {
        yield return new("all dropped", cut.Keeping([]));
        if (cut.Pending.Count == 0)
        {
            yield break;
        }

        foreach (var kept in Subsets(cut.Pending))
        {
            yield return Keeping(cut, kept);
        }

        yield return Torn(cut);
        if (TornWithGarbage(cut) is { } image)
        {
            yield return image;
        }
    }

    /// <summary>One of <see cref="ImagesOf"/>, without building the others.</summary>
    public CrashImage AnyImageOf(Cut cut) => (cut.Pending.Count == 0 ? 0 : random.Next(5)) switch
    {
        0 => new("all dropped", cut.Keeping([])),
        1 => Keeping(cut, [cut.Pending[^1]]),
        2 => Keeping(cut, Shuffled(cut.Pending)[random.Next(cut.Pending.Count)..]),
        3 => Torn(cut),
        _ => TornWithGarbage(cut) ?? Torn(cut),
    };

    /// <summary>
    /// Beyond a power cut: the first superblock copy goes bad too, so the others have to be as good. Null if one is
    /// bad already.
    /// </summary>
    public CrashImage? WithoutFirstCopy(Cut cut)
    {
        if (SuperblockSet.Read(cut.Durable).Copies.Any(copy => copy.Content is null))
        {
            return null;
        }

        var image = cut.Keeping([]);
        var garbage = new byte[Blocks.Size];
        random.NextBytes(garbage);
        image.Write(0, garbage);
        return new("all dropped, and the first superblock copy lost", image);
    }

    private static CrashImage Keeping(Cut cut, PendingWrite[] kept) =>
        new($"only {string.Join(' ', kept.Select(write => write.Address))} kept", cut.Keeping(kept));

    private CrashImage Torn(Cut cut) => new("reordered and torn", Tear(cut, _ => false));

    private CrashImage? TornWithGarbage(Cut cut)
    {
        var live = LiveDataOverwrittenInPlace(cut.Durable);
        bool MayBeGarbage(long address) => !live.Exists(range => range.Contains(address));
        bool hasAny = cut.Pending.Any(write => MayBeGarbage(write.Address));
        return hasAny ? new("torn, with garbage", Tear(cut, MayBeGarbage)) : null;
    }

    private static List<BlockRange> LiveDataOverwrittenInPlace(MemoryDevice durable)
    {
        try
        {
            if (SuperblockSet.Read(durable).Newest.Mode == VolumeMode.Log)
            {
                return [];
            }

            var extents = new VolumeReader(durable).ReadItems()
                .Where(item => item.Key.Kind == ItemKind.Extent)
                .Select(item => ExtentItem.Read(item.Key, item.Value.Span));
            return [.. extents.Where(extent => !extent.Unwritten).Select(extent => extent.PhysicalRange)];
        }
        catch (LimeFsException)
        {
            // mkfs and repair write to devices that hold no whole volume.
            return [];
        }
    }

    private IEnumerable<PendingWrite[]> Subsets(IReadOnlyList<PendingWrite> writes)
    {
        if (writes.Count <= MaxWritesForEverySubset)
        {
            PendingWrite[] Subset(int mask) => [.. writes.Where((_, index) => ((mask >> index) & 1) != 0)];
            return Enumerable.Range(1, (1 << writes.Count) - 2).Select(Subset);
        }

        // The last write alone is the likeliest to be one that should have waited for the others.
        var subsets = Enumerable.Range(0, RandomSubsets).Select(_ => Shuffled(writes)[..random.Next(2, writes.Count)]);
        return subsets.Append([writes[^1]]);
    }

    private PendingWrite[] Shuffled(IEnumerable<PendingWrite> writes)
    {
        PendingWrite[] shuffled = [.. writes];
        random.Shuffle(shuffled);
        return shuffled;
    }

    private MemoryDevice Tear(Cut cut, Func<long, bool> mayBeGarbage)
    {
        var image = cut.Keeping([]);
        var block = new byte[Blocks.Size];
        foreach (var write in Shuffled(cut.Pending))
        {
            for (int index = 0; index < write.Range.Length; index++)
            {
                long address = write.Address + index;
                image.Read(Blocks.ToBytes(address), block);
                for (int start = 0; start < Blocks.Size; start += SectorBytes)
                {
                    if (random.Next(2) == 0)
                    {
                        write.Data.AsSpan((index * Blocks.Size) + start, SectorBytes).CopyTo(block.AsSpan(start));
                    }
                }

                if (mayBeGarbage(address))
                {
                    random.NextBytes(block.AsSpan(random.Next(Blocks.Size / SectorBytes) * SectorBytes, SectorBytes));
                }

                image.Write(Blocks.ToBytes(address), block);
            }
        }

        return image;
    }
}
