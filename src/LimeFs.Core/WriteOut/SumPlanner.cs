using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// Works out the sums of the pieces that a sweep changes, before it gives out any block, and which old sums must be withdrawn
/// before it writes. Appends and whole pieces need no read. For the holder of a turn, under the gate.
/// </summary>
internal sealed class SumPlanner(Catalog catalog, OverwriteRule overwrites, HomeHashes home)
{
    private readonly List<SumChange> _changes = [];
    private readonly List<SumChange> _overwritten = [];

    /// <summary>Changes nothing. A piece for which a hash is missing is planned to have no sum.</summary>
    public void Look(List<Departure> going)
    {
        _changes.Clear();
        _overwritten.Clear();
        home.StartLooking();
        for (int index = 0; index < going.Count && catalog.Sums.AreKept; index++)
        {
            Look(going[index].File, going[index].File.Buffered.Within(going[index].Blocks));
        }
    }

    public void Apply(Withdrawals withdrawals)
    {
        catalog.Sums.Set(_changes);
        foreach (var (inode, piece, _) in _overwritten)
        {
            withdrawals.Add(inode, piece);
        }
    }

    private static int BytesOf(OpenFile file, Page page) => (int)Math.Clamp(file.Record.Size - Blocks.ToBytes(page.Block), 0, Blocks.Size);

    private static int CoveredBytes(OpenFile file, Page last, PieceSum old)
    {
        long leftBytes = file.Record.Size - (last.Block / PieceSum.PieceBlocks * PieceSum.PieceBytes);
        int end = (int)((last.Block % PieceSum.PieceBlocks) + 1) * Blocks.Size;
        int covered = leftBytes <= end ? (int)leftBytes : Math.Max(end, old.CoveredBytes);

        // What follows is a hole, and a whole piece's sum takes less room.
        return covered % Blocks.Size == 0 && leftBytes >= PieceSum.PieceBytes ? PieceSum.PieceBytes : covered;
    }

    private void Look(OpenFile file, ReadOnlySpan<Page> pages)
    {
        Span<long> addresses = stackalloc long[PieceSum.PieceBlocks];
        long mappedEnd = catalog.Extents.TryLastBefore(file.Inode, ItemKey.MaxOffset, out var lastExtent) ? lastExtent.LogicalEnd : 0;
        for (long chunk = -1; !pages.IsEmpty;)
        {
            long piece = pages[0].Block / PieceSum.PieceBlocks;
            var blocks = PieceSum.BlocksOf(piece);
            int count = 1;
            while (count < pages.Length && pages[count].Block < blocks.End)
            {
                count++;
            }

            if (chunk != piece / SumChunk.Pieces)
            {
                chunk = piece / SumChunk.Pieces;
                catalog.Sums.Preload(file.Inode, new BlockRange(piece, 1));
            }

            addresses.Clear();
            if (blocks.Start < mappedEnd)
            {
                catalog.Extents.FindWritten(file.Inode, blocks.Start, addresses);
            }

            _changes.Add(new SumChange(file.Inode, piece, SumAfter(file, piece, pages[..count], addresses)));
            pages = pages[count..];
        }
    }

    private PieceSum SumAfter(OpenFile file, long piece, ReadOnlySpan<Page> pages, ReadOnlySpan<long> addresses)
    {
        int staying = addresses.Length - addresses.Count(0);
        var old = staying > 0 ? catalog.Sums.Get(file.Inode, piece) : default;
        bool isOverwritten = false;
        foreach (var page in pages)
        {
            if (addresses[(int)(page.Block % PieceSum.PieceBlocks)] != 0)
            {
                // Where memory has no sum, the last commit may still have one.
                staying--;
                isOverwritten |= overwrites.IsInPlace(default, page) && (!old.Exists || Math.Min(page.ChangedFrom, BytesOf(file, page)) < old.BytesIn(page.Block));
            }
        }

        if (isOverwritten)
        {
            _overwritten.Add(new SumChange(file.Inode, piece, old));
        }

        // A sum keeps its kind for as long as any of its terms stays.
        var hasher = staying > 0 ? catalog.Sums.HasherOf(file.Inode).For(old) : catalog.Sums.HasherOf(file.Inode);
        uint value = 0;
        foreach (var page in pages)
        {
            value ^= page.TermOf(hasher, BytesOf(file, page));
        }

        var sum = new PieceSum(value, CoveredBytes(file, pages[^1], staying > 0 ? old : default), hasher.IsSeeded);
        if (staying == 0)
        {
            // A release that knows nothing of lost ranges must go on refusing them.
            bool hasLostBytes = catalog.Store.ReadLostRanges(file.Inode, file.Record).TouchPiece(piece);
            return hasLostBytes ? sum with { Value = ~value } : sum;
        }

        uint? rest = old.Exists ? TermsThatStay(hasher, piece, pages, addresses, old, sum) : null;
        return rest is { } terms ? sum with { Value = value ^ terms } : default;
    }

    private uint? TermsThatStay(
        BlockHasher hasher, long piece, ReadOnlySpan<Page> pages, ReadOnlySpan<long> addresses, PieceSum old,
        PieceSum sum)
    {
        uint? value = old.Value;
        for (int index = 0; index < addresses.Length; index++)
        {
            long block = PieceSum.BlocksOf(piece).Start + index;
            var page = pages is [var first, ..] && first.Block == block ? first : null;
            pages = page is null ? pages : pages[1..];
            if (addresses[index] == 0 || (page is null && old.BytesIn(block) == sum.BytesIn(block)))
            {
                continue;
            }

            var (address, oldBytes) = (addresses[index], old.BytesIn(block));
            value ^= page?.HomeTermOf(hasher, oldBytes) ?? home.TermOf(hasher, block, address, oldBytes, old);
            value ^= page is null ? home.TermOf(hasher, block, address, sum.BytesIn(block), old) : 0;
        }

        return value;
    }
}
