using LimeFs.Format.Checksums;
using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Checks that each inode's items agree with each other. It is given all items in key order.</summary>
internal sealed class InodePass(Survey survey)
{
    // The current inode's items, by kind.
    private readonly List<Item>[] _parts = [.. Enum.GetValues<ItemKind>().Select(_ => new List<Item>())];
    private long _inode;

    private List<Item> this[ItemKind kind] => _parts[(int)kind];

    public void Visit(Item item)
    {
        if (item.Key >= ChecksumItem.FirstKey
            && ChecksumItem.InodeOf(item.Key) is var checksummed
            && (survey.Checksummed is not [.., var last] || last != checksummed))
        {
            survey.Checksummed.Add(checksummed);
        }

        // It is of checksums, or belongs to a read-only feature.
        if (item.Key.Kind > ItemKind.Orphan)
        {
            return;
        }

        if (item.Key.Kind == ItemKind.Orphan)
        {
            survey.Orphans.Add(item.Key.Offset);
            return;
        }

        if (item.Key.Inode != _inode)
        {
            CheckGathered();
            _inode = item.Key.Inode;
        }

        this[item.Key.Kind].Add(item);
    }

    public void Finish()
    {
        CheckGathered();

        // An inode that the journal made and deleted again has used its number too.
        long lastInJournal = survey.Volume.RecordsToReplay
            .SelectMany(record => record.Changes)
            .Select(change => change.Key.Inode)
            .Where(inode => inode < InodeRecord.MaxNumber)
            .DefaultIfEmpty()
            .Max();
        survey.NextInode = Math.Max(survey.Volume.Superblock.NextInode, Math.Max(_inode, lastInJournal) + 1);
    }

    private static FileType? OwnerOf(ItemKind kind) => kind switch
    {
        ItemKind.Extent => FileType.Regular,
        ItemKind.LinkTarget => FileType.SymbolicLink,
        ItemKind.NameIndex or ItemKind.Entry => FileType.Directory,
        _ => null,
    };

    private void CheckGathered()
    {
        if (_inode != 0)
        {
            Check();
        }

        Array.ForEach(_parts, items => items.Clear());
    }

    private void Check()
    {
        InodeRecord? stored = this[ItemKind.Inode] is [var item] ? InodeRecord.Read(item.Value.Span) : null;
        if (TypeByContents(stored?.Type) is not { } type)
        {
            survey.Report(ProblemCode.PartMisplaced, _inode, $"inode {_inode} has attributes and nothing else");
            Drop(ItemKind.Attributes);
            return;
        }

        var record = stored is { } known ? Retype(known, type) : survey.NewRecord(type);
        bool isRebuilt = stored is null;
        ReportLoss(type, isRebuilt);
        DropMisplacedParts(type);
        CheckAttributes();
        if (type == FileType.SymbolicLink && !CheckLinkTarget(ref record, isRebuilt))
        {
            Array.ForEach(Enum.GetValues<ItemKind>(), Drop);
            return;
        }

        bool hasEntries = type == FileType.Directory
            && DirectoryCheck.Run(
                survey, _inode, ref record, this[ItemKind.Entry], this[ItemKind.NameIndex], isRebuilt);
        ExtentCheck.Run(survey, _inode, ref record, this[ItemKind.Extent], isRebuilt);
        CheckUnusedFields(ref record);
        if (record != stored)
        {
            survey.Items.Put(record.ToItem(_inode));
        }

        survey.Inodes[_inode] = new InodeFacts(_inode, record) { IsRebuilt = isRebuilt, HasEntries = hasEntries };
    }

    /// <summary>The stated type, unless it has only another type's parts: many items outweigh four bits.</summary>
    private FileType? TypeByContents(FileType? stated)
    {
        FileType? shown = null;
        for (var kind = ItemKind.Extent; kind <= ItemKind.Entry; kind++)
        {
            if (this[kind].Count > 0 && OwnerOf(kind) is { } owner && (shown is null || owner == stated))
            {
                shown = owner;
            }
        }

        return _inode == InodeRecord.RootNumber ? FileType.Directory : shown ?? stated;
    }

    private InodeRecord Retype(InodeRecord record, FileType type)
    {
        if (record.Type == type)
        {
            return record;
        }

        string detail = $"is marked as a {Wording.Of(record.Type)}, and is a {Wording.Of(type)}";
        survey.Report(ProblemCode.InodeType, _inode, detail);
        var blank = survey.NewRecord(type);
        return record with { Mode = blank.Mode, Parent = blank.Parent, NextPosition = blank.NextPosition };
    }

    private void ReportLoss(FileType type, bool isRebuilt)
    {
        bool Lost(ItemKind kind) => survey.Items.HasLossIn(KeyRange.Of(_inode, kind));
        if (!isRebuilt && !survey.Items.HasLosses)
        {
            return;
        }

        List<string> losses = [];
        if (isRebuilt)
        {
            losses.Add(type == FileType.Regular
                ? "its owner, mode, times and exact size are lost, so it may end in bytes that are not its own"
                : "its owner, mode and times are lost");
        }

        if (type == FileType.Regular && Lost(ItemKind.Extent))
        {
            losses.Add(survey.Volume.Owners.IsWhole
                ? "its extents come from .mfile, " +
                    "so space that was reserved and never written may show another file's old bytes"
                : "some extents may be lost, " +
                    "and space that was reserved and never written may show another file's old bytes");
        }

        if (type == FileType.Directory && Lost(ItemKind.Entry))
        {
            losses.Add("names in it may be lost");
        }

        if (Lost(ItemKind.Attributes))
        {
            losses.Add("any extended attributes may be lost");
        }

        if (losses.Count > 0)
        {
            var code = isRebuilt ? ProblemCode.InodeLost : ProblemCode.InodeIncomplete;
            survey.Report(code, _inode, string.Join("; ", losses));
        }
    }

    private void DropMisplacedParts(FileType type)
    {
        for (var kind = ItemKind.Extent; kind <= ItemKind.Entry; kind++)
        {
            if (this[kind].Count > 0 && OwnerOf(kind) is { } owner && owner != type)
            {
                string items = Wording.Count(this[kind].Count, "item");
                string detail = $"is a {Wording.Of(type)}, and has {items} of a {Wording.Of(owner)}";
                survey.Report(ProblemCode.PartMisplaced, _inode, detail);
                Drop(kind);
            }
        }
    }

    private void CheckAttributes()
    {
        if (this[ItemKind.Attributes].Count == 0)
        {
            return;
        }

        var attributes = Chunks.Join(this[ItemKind.Attributes]) is { } content ? AttributeSet.Decode(content) : null;
        if (attributes is null
            || attributes.DistinctBy(attribute => attribute.Name, NameComparer.Instance).Count() != attributes.Count)
        {
            survey.Report(ProblemCode.Attributes, _inode, "its extended attributes cannot be decoded, and are lost");
            Drop(ItemKind.Attributes);
        }
    }

    private bool CheckLinkTarget(ref InodeRecord record, bool isRebuilt)
    {
        int length = Chunks.Join(this[ItemKind.LinkTarget])?.Length ?? 0;

        // A target that ends with a full chunk may have had more.
        if (length == 0 || (length != record.Size && length % Chunks.SizeBytes == 0))
        {
            survey.Report(ProblemCode.LinkTarget, _inode, $"the target of the symlink with inode {_inode} is lost");
            return false;
        }

        if (length != record.Size && !isRebuilt)
        {
            string detail = $"its size is {record.Size}, and its target has {length} bytes";
            survey.Report(ProblemCode.InodeField, _inode, detail);
        }

        record.Size = length;
        return true;
    }

    private void CheckUnusedFields(ref InodeRecord record)
    {
        if (record is { Size: not 0, Type: not (FileType.Regular or FileType.SymbolicLink) })
        {
            survey.Report(ProblemCode.InodeField, _inode, $"is a {Wording.Of(record.Type)}, and has a size");
            record.Size = 0;
        }

        if (record is { NextPosition: not 0, Type: not FileType.Directory })
        {
            string detail = $"is a {Wording.Of(record.Type)}, and has a position for its next entry";
            survey.Report(ProblemCode.InodeField, _inode, detail);
            record.NextPosition = 0;
        }
    }

    private void Drop(ItemKind kind)
    {
        this[kind].ForEach(item => survey.Items.Delete(item.Key));
        this[kind].Clear();
    }
}
