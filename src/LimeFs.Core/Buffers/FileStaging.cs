using LimeFs.Core.Threading;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>What a change to a file prepares outside the volume lock. The file's write lock guards it.</summary>
internal sealed class FileStaging(ILock writeLock)
{
    private readonly List<Page> _pages = [];

    // The block that the last write ended in, so that the next need not read it.
    private byte[]? _partialContent;
    private long? _partialBlock;

    /// <summary>The pages of the change, in ascending order.</summary>
    public List<Page> Pages
    {
        get
        {
            Invariant.Assert(writeLock.IsHeld);
            return _pages;
        }
    }

    /// <summary>Whether it has memory for the block that the last write ended in.</summary>
    public bool HoldsMemory => _partialContent is not null;

    /// <summary>Copies the block that a write ends in. It counts only from <see cref="KeepPartial"/> on.</summary>
    public void CopyPartial(long end)
    {
        ForgetPartial();
        if (end % Blocks.Size != 0)
        {
            _pages[^1].Memory.CopyTo(_partialContent ??= new byte[Blocks.Size]);
        }
    }

    public void KeepPartial(long end) => _partialBlock = end % Blocks.Size != 0 ? end / Blocks.Size : null;

    public void ForgetPartial()
    {
        Invariant.Assert(writeLock.IsHeld);
        _partialBlock = null;
    }

    public bool TryFillFromPartial(Page page)
    {
        Invariant.Assert(writeLock.IsHeld);
        if (page.Block == _partialBlock)
        {
            _partialContent.CopyTo(page.Memory);
        }

        return page.Block == _partialBlock;
    }

    /// <summary>For a file with no writer, whose write lock nobody can therefore hold.</summary>
    public void Release() => (_partialContent, _partialBlock) = (null, null);
}
