using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Core.Trees;

/// <summary>
/// Where a full node splits. Inodes, entries and a stream's blocks arrive in order, and halving would leave their nodes
/// half empty.
/// </summary>
internal static class SplitRule
{
    /// <summary>How many items stay in the left node, counting the new one at <paramref name="index"/>.</summary>
    /// <param name="follows">Whether the new item comes right after the one inserted last.</param>
    public static int ItemsKept(BlockType tree, Node full, int index, ItemKey key, int valueBytes, bool follows)
    {
        int BytesOf(int item) =>
            Node.SlotBytes + (item == index ? valueBytes : full.ValueAt(item < index ? item : item - 1).Length);

        bool inInodeBlock = tree == BlockType.IFile && full.IsLeaf;
        if (inInodeBlock && full.Range.First < ChecksumItem.FirstKey && full.Range.Last >= ChecksumItem.FirstKey)
        {
            // Inodes and checksums part at the first chance.
            int inodeItems = full.Floor(ChecksumItem.FirstKey.Previous) + 1 + (key < ChecksumItem.FirstKey ? 1 : 0);
            int inodeBytes = 0;
            for (int item = 0; item < inodeItems; item++)
            {
                inodeBytes += BytesOf(item);
            }

            if (inodeBytes <= Node.CapacityBytes && full.UsedBytes + BytesOf(index) - inodeBytes <= Node.CapacityBytes)
            {
                return inodeItems;
            }
        }

        int half = 0;
        for (int bytes = 0; bytes < (full.UsedBytes + BytesOf(index)) / 2 && half < full.Count; half++)
        {
            bytes += BytesOf(half);
        }

        bool inOrder = index == full.Count || (full.IsLeaf && follows)
            || (inInodeBlock && (key.Kind == ItemKind.Entry || EndsChecksumsOfFile(full, index, key)));
        if (!inOrder || index < half)
        {
            return half;
        }

        // A new file gets its extent only when it is written out, so room is left for each that has none yet.
        int kept = 0;
        for (int bytes = 0; kept <= index && kept < full.Count; kept++)
        {
            bool awaitsExtent = inInodeBlock && kept < index && AwaitsExtent(full, kept);
            bytes += BytesOf(kept) + (awaitsExtent ? Node.SlotBytes + ExtentItem.SizeBytes : 0);
            if (bytes > Node.CapacityBytes)
            {
                break;
            }
        }

        return Math.Max(half, kept);
    }

    /// <summary>
    /// The first key of a new node that starts with the inserted item. Within one list the gap before the item goes
    /// with it: a file that is written backwards would otherwise split the full node again at each block.
    /// </summary>
    public static ItemKey BoundaryBefore(BlockType tree, Node full, int index, ItemKey key)
    {
        var before = full.KeyAt(index - 1);
        bool isInOneList = tree == BlockType.MFile || (before.Major, before.Kind) == (key.Major, key.Kind);
        return full.IsLeaf && isInOneList ? before.Next : key;
    }

    /// <summary>Where inodes end and checksums start between two items, that is where their nodes part.</summary>
    public static ItemKey AtStartOfChecksums(ItemKey lastKept, ItemKey boundary) =>
        lastKept < ChecksumItem.FirstKey && boundary > ChecksumItem.FirstKey ? ChecksumItem.FirstKey : boundary;

    private static bool EndsChecksumsOfFile(Node leaf, int index, ItemKey key) =>
        key >= ChecksumItem.FirstKey && index > 0
        && leaf.KeyAt(index - 1).Major == key.Major && leaf.KeyAt(index).Major != key.Major;

    private static bool AwaitsExtent(Node leaf, int index) =>
        leaf.KeyAt(index).Kind == ItemKind.Inode
        && (index + 1 == leaf.Count || leaf.KeyAt(index + 1).Kind == ItemKind.Inode);
}
