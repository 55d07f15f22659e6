using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// Prepares whole pages for a change to a file, outside the volume lock and under the file's write lock, and then
/// works out what they need. Pages are staged in ascending order, and are zero past the file's old end.
/// </summary>
internal sealed class PageStager(
    Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, EdgeCache edges, FileReader reader,
    LostBytes lost)
{
    public void StageData(OpenFile file, long offset, ReadOnlySpan<byte> data)
    {
        int index = file.Staging.Pages.Count;
        var hasher = catalog.Checksums.HasherOf(file.Inode);
        Stage(file, BlockRange.Between(offset / Blocks.Size, Blocks.Covering(offset + data.Length)));
        for (int start = (int)(offset % Blocks.Size); !data.IsEmpty; start = 0)
        {
            var page = file.Staging.Pages[index++];
            int bytes = Math.Min(Blocks.Size - start, data.Length);
            if (bytes < Blocks.Size)
            {
                Fill(file, page);
                long oldBytes = file.Record.Size - Blocks.ToBytes(page.Block);
                page.ChangedFrom = page.FreshFrom = (short)Math.Clamp(oldBytes, 0, start);
            }
            data[..bytes].CopyTo(page.Memory.Span[start..]);
            bool isFinished = start + bytes == Blocks.Size && catalog.Checksums.AreKept;
            page.Term = isFinished ? hasher.TermOf(page.Block, page.Memory.Span) : null;
            data = data[bytes..];
        }
    }

    /// <summary>Stages a block as it is, if it holds data.</summary>
    public Page? StageBlock(OpenFile file, long block)
    {
        if (file.Staging.Pages.Count > 0 && file.Staging.Pages[^1].Block == block)
        {
            return file.Staging.Pages[^1];
        }

        if (!reader.HoldsData(file.Inode, block))
        {
            return null;
        }

        Stage(file, new BlockRange(block, 1));
        Fill(file, file.Staging.Pages[^1]);
        return file.Staging.Pages[^1];
    }

    /// <summary>Before a file grows: its last block may hold anything past the end.</summary>
    public void StageZeroedTail(OpenFile file)
    {
        var (lastBlock, tailBytes) = Math.DivRem(file.Record.Size, Blocks.Size);
        if (tailBytes != 0 && StageBlock(file, lastBlock) is { MustMove: false } page)
        {
            page.ChangedFrom = (short)tailBytes;
        }
    }

    /// <summary>Sets each staged page's need, and returns what they add to the file's claim.</summary>
    public Claim Assess(OpenFile file)
    {
        VolumeLock.AssertHeld();
        var claim = new Claim(Runs: file.Buffered.Count == 0 && file.Staging.Pages.Count > 0 ? 1 : 0);
        var extent = default(Extent);
        bool hasMore = true;
        long previousBlock = long.MinValue;
        foreach (var page in file.Staging.Pages)
        {
            var old = file.Buffered.Find(page.Block);
            page.MustMove |= old?.MustMove ?? false;
            var rest = BlockRange.Between(page.Block, file.Staging.Pages[^1].Block + 1);
            hasMore = hasMore && (page.Block < extent.LogicalEnd
                || catalog.Extents.TryFirstIn(file.Inode, rest, out extent));
            page.Need = !hasMore || extent.Logical > page.Block ? PageNeed.NewBlock
                : open.Overwrites.IsInPlace(extent, page) ? PageNeed.Nothing
                : PageNeed.ReplacingBlock;
            claim += page.Claim;
            if (old is not null)
            {
                claim -= old.Claim;
            }
            else if (previousBlock != page.Block - 1 && file.Buffered.Find(page.Block - 1) is null)
            {
                claim += new Claim(Runs: 1);
            }

            previousBlock = page.Block;
        }

        return claim;
    }

    /// <summary>Filling a page has just read its whole chunk, so the sweep need not read the old blocks.</summary>
    public void NoteStoredTerms(OpenFile file)
    {
        VolumeLock.AssertHeld();
        var hasher = catalog.Checksums.HasherOf(file.Inode);
        foreach (var page in file.Staging.Pages)
        {
            long leftBytes = file.Record.Size - Blocks.ToBytes(page.Block);
            if (leftBytes <= 0)
            {
                break;
            }

            short bytes = (short)Math.Min(leftBytes, Blocks.Size);
            page.StoredTerm = edges.TermOf(file, hasher, page.Block, bytes) is { } term ? (term, bytes) : default;
        }
    }

    /// <summary>Gives back the pages of a change that did not happen.</summary>
    public void Abandon(OpenFile file)
    {
        foreach (var page in file.Staging.Pages)
        {
            open.Pages.Return(page);
        }

        file.Staging.Pages.Clear();
    }

    private void Stage(OpenFile file, BlockRange blocks)
    {
        scheduler.Commit(file.TruncateEpoch);
        open.Pages.Rent(blocks, file.Staging.Pages);
    }

    private void Fill(OpenFile file, Page page)
    {
        long offset = Blocks.ToBytes(page.Block);
        bool isLast = offset + Blocks.Size > file.Record.Size;
        if (file.Staging.TryFillFromPartial(page))
        {
            return;
        }

        if (offset >= file.Record.Size)
        {
            page.Memory.Span.Clear();
        }
        else if (reader.ReadForRewrite(file.Inode, offset, page.Memory.Span, isLast) is { } damaged)
        {
            // Refusing would end the recording. What was there stays an error, and the sector may be a bad one.
            lost.Add(file, damaged);
            page.MustMove = true;
        }
    }
}
