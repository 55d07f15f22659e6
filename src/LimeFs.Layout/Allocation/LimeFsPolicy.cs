using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Allocation;

/// <summary>
/// The default policy. A file goes on after its last block while it can. Otherwise small files and metadata are
/// packed into the lowest free blocks, and large files are placed above those.
/// </summary>
internal sealed class LimeFsPolicy : IAllocationPolicy
{
    private const long LargeFileBlocks = StreamRule.ThresholdBytes / Blocks.Size;

    private readonly SmallFilePacker _packer;
    private readonly LargeFilePlacer _placer;

    public LimeFsPolicy(FreeSpace free)
    {
        var streams = new WriterTails();
        _packer = new SmallFilePacker(free, streams);
        _placer = new LargeFilePlacer(free, streams);
    }

    public bool PacksSmallFiles => true;

    public BlockRange Allocate(in AllocationRequest request)
    {
        if (!IsLarge(request))
        {
            return _packer.Allocate(request);
        }

        _packer.EndWriter(request.File);
        return _placer.Allocate(request, _packer);
    }

    public void EndWriter(long file)
    {
        _placer.EndWriter(file);
        _packer.EndWriter(file);
    }

    private static bool IsLarge(in AllocationRequest request) => request.Kind switch
    {
        AllocationKind.Stream => true,
        AllocationKind.Complete =>
            request.Logical + Math.Max(request.Blocks, request.ExpectedBlocks) >= LargeFileBlocks,
        _ => false,
    };
}
