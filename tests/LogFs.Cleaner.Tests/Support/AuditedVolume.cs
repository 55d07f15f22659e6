using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Reporting;
using LogFs.Cleaner.Running;

namespace LogFs.Cleaner.Tests.Support;

/// <summary>A model volume beside a plain map of what each block holds, against which every pass is checked.</summary>
internal sealed class AuditedVolume(VolumeLayout layout, long[] readOrder) : IRelocator
{
    private const int MostPasses = 5000;

    // Small, so that small layouts take many passes.
    private static readonly PassLimits Limits =
        new(PassBlocks: 400, PassMoves: 100, WorthwhileBlocks: 50, BufferBlocks: 64);

    private readonly ModelVolume _model = new(new LayoutSurvey(layout));
    private readonly Dictionary<long, (long Inode, long Logical)> _contents = ContentsOf(layout);
    private int _passes;

    public VolumeLayout Layout => _model.ReadLayout(CancellationToken.None);

    public long SpareBlocks => _model.SpareBlocks;

    /// <summary>A pass leaves out its moves beyond this many, as a volume does when it is short of room.</summary>
    public int MostMovesMade { get; init; } = int.MaxValue;

    /// <summary>Moves are reported as made, but the data is found where it was, as damage can have it.</summary>
    public bool UndoesMoves { get; init; }

    public CleaningReport Clean(
        CleaningOptions options, Action<CleaningProgress>? atSafePoint = null, CancellationToken? cancellation = null)
    {
        IEnumerable<long> FilesUnder(long directory) => directory == InodeRecord.RootNumber ? readOrder : [];
        var report = CleaningRun.Run(
            this, FilesUnder, options, Limits, atSafePoint ?? (_ => { }), cancellation ?? CancellationToken.None);
        var mapped = ContentsOf(Layout);
        Assert.Equal(layout.Pieces.Sum(extent => extent.Physical.Length), mapped.Count);
        bool isIntact = mapped.All(block => _contents[block.Key] == block.Value);
        Assert.True(isIntact, "a file points at a block that holds something else");
        return report;
    }

    public IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation)
    {
        CountPass();
        moves = [.. moves.Take(MostMovesMade)];
        if (UndoesMoves)
        {
            return moves;
        }

        var trees = _model.GetTreeBlocks().ToHashSet();
        foreach (var move in moves)
        {
            Assert.False(IsBusy(move.Inode), "a file with a writer is moved");
            Assert.True(layout.DataArea.Contains(move.Target), "a move leaves the data area");
            for (long block = 0; block < move.Length; block++)
            {
                var content = _contents[move.From + block];
                Assert.True(content == (move.Inode, move.Logical + block), "a move's source is not the file's");
                bool wasFree = !trees.Contains(move.To + block) && _contents.TryAdd(move.To + block, content);
                Assert.True(wasFree, "a move lands on live blocks");
            }
        }

        foreach (var move in moves)
        {
            for (long block = move.From; block < move.Source.End; block++)
            {
                _contents.Remove(block);
            }
        }

        return _model.Move(moves, cancellation);
    }

    public int RewriteTreeBlocks(IReadOnlySet<long> blocks)
    {
        CountPass();
        return _model.RewriteTreeBlocks(blocks);
    }

    public VolumeLayout ReadLayout(CancellationToken cancellation) => Layout;

    public void SteerCheckpoints(TreePlacement? placement) => _model.SteerCheckpoints(placement);

    public T ReadFreeSpace<T>(Func<FreeSpace, T> question) => _model.ReadFreeSpace(question);

    public bool IsBusy(long inode) => _model.IsBusy(inode);

    public IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical) => _model.GetExtents(inode, logical);

    public IReadOnlyList<OwnedRange> GetOwners(BlockRange range) => _model.GetOwners(range);

    public IReadOnlyList<long> GetTreeBlocks() => _model.GetTreeBlocks();

    public void Finish() => _model.Finish();

    private static Dictionary<long, (long Inode, long Logical)> ContentsOf(VolumeLayout layout) => layout.Pieces
        .SelectMany(extent => Enumerable.Range(0, (int)extent.Physical.Length)
            .Select(block => (Address: extent.Physical.Start + block, Content: (extent.Inode, extent.Logical + block))))
        .ToDictionary(block => block.Address, block => block.Content);

    private void CountPass() => Assert.True(++_passes < MostPasses, "the run does not end");
}
