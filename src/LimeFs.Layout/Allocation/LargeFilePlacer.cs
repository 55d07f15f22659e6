using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Allocation;

/// <summary>
/// Places large files. One that starts, or whose extent has run out, takes the tightest extent that holds what it is
/// known or likely to need. If there is none it takes the roomiest, so that small holes are left to merge.
/// </summary>
internal sealed class LargeFilePlacer(FreeSpace free, WriterTails streams)
{
    // Halving an extent may cost both its writers a fragment, so the second half counts for an eighth.
    private const double ClaimedWeight = 0.125;

    // An extent between long fragments will be worth more once one of them goes. This is its
    // weight when they are together as long as a mean stream.
    private const double NeighbourWeight = 0.75;
    private const double MostNeighbours = 3;

    // Bounds a search when a great many extents are alike, are claimed or lie in the small files' zone.
    private const int MostCandidates = 256;

    private readonly RecentSizes _sizes = new();
    private readonly RecentFragments _fragments = new();

    /// <param name="request">For a stream, or a complete file that is large.</param>
    /// <param name="zone">Whose blocks are avoided where that costs no fragment.</param>
    public BlockRange Allocate(in AllocationRequest request, SmallFilePacker zone)
    {
        var room = free.RunFrom(request.Goal);
        if (room.IsEmpty)
        {
            streams.Remove(request.File);
            room = Choose(request, floor: zone.ZoneEnd);
        }

        var taken = free.TakeFrom(room, request.Blocks);
        _fragments.Add(taken, continues: taken.Start == request.Goal);
        if (request.Kind == AllocationKind.Stream)
        {
            streams.Set(request.File, taken.End);
            _sizes.Grow(request.File, request.Directory, request.Logical + taken.Length);
        }
        else
        {
            _sizes.AddTail(request.File, request.Logical + taken.Length);
        }

        return taken;
    }

    public void EndWriter(long file)
    {
        streams.Remove(file);
        _sizes.End(file);
    }

    private BlockRange Choose(in AllocationRequest request, long floor)
    {
        var isKnown = request.ExpectedBlocks > 0;
        var blocks = isKnown ? request.ExpectedBlocks : _sizes.LikelyRest(request.Directory, request.Logical);
        var room = blocks > 0 ? Tightest(Math.Max(blocks, request.Blocks), floor, isKnown) : default;
        if (room.IsEmpty)
        {
            room = Roomiest(floor);
        }

        return room.IsEmpty ? free.Largest : room;
    }

    private BlockRange Tightest(long blocks, long floor, bool isKnown)
    {
        BlockRange lastResort = default;
        var extent = free.TightestFit(blocks);
        for (var seen = 0; seen < MostCandidates && !extent.IsEmpty; seen++, extent = free.NextLarger(extent))
        {
            var room = BlockRange.Between(Math.Max(extent.Start, floor), extent.End);
            if (room.Length >= blocks && !streams.Claims(extent))
            {
                return room;
            }

            // The far end of an extent costs its writer, or the zone, the least.
            lastResort = new BlockRange(extent.End - blocks, blocks);
        }

        return isKnown ? lastResort : default;
    }

    private BlockRange Roomiest(long floor)
    {
        BlockRange best = default;
        double bestWorth = 0;
        var meanBlocks = _sizes.MeanBlocks;
        var extent = free.Largest;
        for (var seen = 0; seen < MostCandidates && extent.Length > bestWorth; seen++)
        {
            var isClaimed = streams.Claims(extent);
            var leftToWriter = isClaimed ? extent.Length / 2 : 0;
            var room = BlockRange.Between(Math.Max(extent.Start + leftToWriter, floor), extent.End);
            var neighbours = meanBlocks > 0
                ? Math.Min(_fragments.BlocksBeside(extent) / meanBlocks, MostNeighbours)
                : 0;
            var worth = room.Length * (isClaimed ? ClaimedWeight : 1) * Math.Pow(NeighbourWeight, neighbours);
            if (worth > bestWorth)
            {
                (best, bestWorth) = (room, worth);
            }

            extent = free.NextSmaller(extent);
        }

        return best;
    }
}
