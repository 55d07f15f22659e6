using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;

namespace LimeFs.Core.Spooling;

/// <summary>While the disk is awake, reads the tree blocks that recording will need while it is not.</summary>
/// <param name="catalog">Has the trees.</param>
/// <param name="deleteWhatIsDue">Has the rules do what they have put off.</param>
internal sealed class SpoolReadAhead(Catalog catalog, Action deleteWhatIsDue)
{
    // Those of the oldest files, which a rule deletes next: 3 GiB of footage or more.
    private const int OldestChecksumLeaves = 128;

    private readonly MetadataReadAhead _reader = new(catalog.VolumeLock, catalog.Cache);

    public void Refill()
    {
        deleteWhatIsDue();
        try
        {
            _reader.ReadLeaves(catalog.Owners.Tree, CancellationToken.None);
            _reader.ReadLeaves(catalog.Store.Tree, [.. FindChecksumLeaves(), ItemKey.MaxValue]);
        }
        catch (FileSystemException)
        {
            // It has been logged, and whoever needs the block meets it again.
        }
    }

    private List<ItemKey> FindChecksumLeaves()
    {
        List<ItemKey> keys = [ChecksumItem.FirstKey];
        while (keys.Count < OldestChecksumLeaves
            && catalog.VolumeLock.Run(() => catalog.Store.Search.LinkFor(keys[^1]).Range.Last) is var last
            && last != ItemKey.MaxValue)
        {
            keys.Add(last.Next);
        }

        return keys;
    }
}
