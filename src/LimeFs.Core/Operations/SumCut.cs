using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Takes a range that a file is about to lose out of its sums. A piece that keeps some blocks costs a read of the others.</summary>
internal sealed class SumCut(Engine engine, OpenFile file, BlockRange gone)
{
    private readonly HomeHashes _home = new(engine.Drive);
    private readonly List<SumChange> _edges = [];
    private readonly BlockRange _whole = BlockRange.Between((gone.Start + PieceSum.PieceBlocks - 1) / PieceSum.PieceBlocks, gone.End / PieceSum.PieceBlocks).Intersect(SumIndex.All);

    private SumIndex Sums => engine.Catalog.Sums;

    /// <summary>Makes <paramref name="change"/>, which frees the range, and the sums' change in one. The caller holds the file's write lock.</summary>
    public void Make(Action change)
    {
        // The sums of a long truncate go ahead, in steps: it is never refused.
        while (Sums.AreKept && engine.Gate.Run(() => Sums.FirstStepOf(file.Inode, _whole)) is var step && step != _whole)
        {
            engine.Changes.Change(() =>
            {
                Sums.Preload(file.Inode, step);
                engine.Catalog.Budget.Require(Entitlement.Release);
                Sums.Withdraw(file.Inode, step);
            });
            engine.Scheduler.Pause();
        }

        while (!engine.Changes.Change(() => TryMake(change)))
        {
            _home.ReadMissing();
        }
    }

    private bool TryMake(Action change)
    {
        _edges.Clear();
        _home.StartLooking();
        if (Sums.AreKept && PieceSum.PiecesOver(gone).Intersect(SumIndex.All) is { IsEmpty: false } pieces)
        {
            Sums.Preload(file.Inode, pieces);
            foreach (long piece in new[] { pieces.Start, pieces.End - 1 }.Distinct().Where(piece => !_whole.Contains(piece)))
            {
                _edges.AddRange(Sums.Get(file.Inode, piece) is { Exists: true } sum ? [new SumChange(file.Inode, piece, SumAfter(piece, sum))] : []);
            }
        }

        if (_home.AreComplete)
        {
            change();
            Sums.Withdraw(file.Inode, _whole);
            Sums.Set(_edges);
        }

        return _home.AreComplete;
    }

    private PieceSum SumAfter(long piece, PieceSum sum)
    {
        var blocks = PieceSum.BlocksOf(piece);
        long[] addresses = new long[PieceSum.PieceBlocks];
        engine.Catalog.Extents.FindWritten(file.Inode, blocks.Start, addresses);
        var written = addresses.Select((address, index) => (Block: blocks.Start + index, Address: address)).Where(home => home.Address != 0).ToList();
        if (written.TrueForAll(home => gone.Contains(home.Block)))
        {
            return default;
        }

        uint? value = sum.Value;
        var hasher = Sums.HasherOf(file.Inode).For(sum);
        foreach (var (block, address) in written.Where(home => gone.Contains(home.Block)))
        {
            int bytes = sum.BytesIn(block);
            uint? inFlight = file.InFlight.Find(block)?.TermOf(hasher, bytes);
            value ^= inFlight ?? _home.TermOf(hasher, block, address, bytes, sum);
        }

        return value is { } known ? sum with { Value = known } : default;
    }
}
