namespace LimeFs.Check;

/// <summary>A kind of damage.</summary>
public sealed class ProblemCode
{
    private static readonly List<ProblemCode> Known = [];

    private ProblemCode(string name, bool isSafe, string remedy)
    {
        Name = name;
        IsSafe = isSafe;
        Remedy = remedy;
        Known.Add(this);
    }

    internal static IReadOnlyList<ProblemCode> All => Known;

    internal static ProblemCode ImageTruncated { get; } = Risky("image-truncated", "cannot mend this");

    internal static ProblemCode SuperblockLost { get; } =
        Safe("superblock-lost", "restores them from the copy that is left");

    internal static ProblemCode SuperblockCounter { get; } = Safe("superblock-counter", "corrects it");

    internal static ProblemCode JournalDamaged { get; } =
        Risky("journal-damaged", "replays the whole records before and after it");

    internal static ProblemCode CopyDamaged { get; } = Safe("copy-damaged", "writes both anew, elsewhere");

    internal static ProblemCode ChecksumsLost { get; } =
        Safe("sums-lost", "leaves their data unchecked until the next scrub");

    internal static ProblemCode ChecksumsStray { get; } = Safe("sums-stray", "drops them");

    internal static ProblemCode MFileDamaged { get; } = Safe("mfile-damaged", "rebuilds .mfile");

    internal static ProblemCode MFileMissing { get; } = Safe("mfile-missing", "rebuilds .mfile");

    internal static ProblemCode MFileLeak { get; } = Safe("mfile-leak", "frees them");

    internal static ProblemCode MFileOverlap { get; } = Safe("mfile-overlap", "rebuilds .mfile");

    internal static ProblemCode IndexDamaged { get; } = Safe("index-damaged", "rebuilds it from the inode blocks");

    internal static ProblemCode BlockFromFuture { get; } = Safe("block-from-future", "writes it anew");

    internal static ProblemCode InodeBlockLost { get; } =
        Risky("inode-block-lost", "recovers what .mfile and the directories tell of it");

    internal static ProblemCode InodeBlockUnconfirmed { get; } =
        Risky("inode-block-unconfirmed", "takes the newest that it found");

    internal static ProblemCode ItemMalformed { get; } = Risky("item-malformed", "drops it");

    internal static ProblemCode InodeLost { get; } = Risky("inode-lost", "makes a new one that only you may read");

    internal static ProblemCode InodeIncomplete { get; } = Risky("inode-incomplete", "keeps what is left");

    internal static ProblemCode InodeDeleted { get; } = Risky("inode-deleted", "leaves it deleted");

    internal static ProblemCode InodeType { get; } = Risky("inode-type", "gives it the type of its contents");

    internal static ProblemCode InodeField { get; } = Safe("inode-field", "corrects it");

    internal static ProblemCode PartMisplaced { get; } = Risky("part-misplaced", "drops them");

    internal static ProblemCode ExtentOverlap { get; } = Risky("extent-overlap", "keeps the earlier extent");

    internal static ProblemCode ExtentPastEnd { get; } =
        Risky("extent-past-end", "lengthens the file if .mfile confirms the data, and else drops it");

    internal static ProblemCode BlocksShared { get; } = Risky("blocks-shared", "gives each file a copy");

    internal static ProblemCode BlocksForeign { get; } = Risky("blocks-foreign", "leaves a hole there");

    internal static ProblemCode BlocksNotCopied { get; } = Risky("blocks-not-copied", "leaves a hole there");

    internal static ProblemCode LinkTarget { get; } = Risky("link-target", "removes the link");

    internal static ProblemCode Attributes { get; } = Risky("attributes", "drops them");

    internal static ProblemCode NameIndex { get; } = Safe("name-index", "rebuilds the index");

    internal static ProblemCode NameDuplicate { get; } = Risky("name-duplicate", "removes the later entry");

    internal static ProblemCode EntryDangling { get; } = Risky("entry-dangling", "removes the name");

    internal static ProblemCode EntryType { get; } = Safe("entry-type", "corrects the entry");

    internal static ProblemCode DirectoryLinked { get; } = Risky("directory-linked", "removes this name");

    internal static ProblemCode DirectoryLoop { get; } = Risky("directory-loop", "removes this name");

    internal static ProblemCode DirectoryParent { get; } = Safe("directory-parent", "corrects it");

    internal static ProblemCode Unreachable { get; } = Risky("unreachable", "puts it in lost+found");

    internal static ProblemCode LinkCount { get; } = Safe("link-count", "corrects the count");

    internal static ProblemCode OrphanList { get; } = Safe("orphan-list", "corrects the list");

    /// <summary>The word that reports and the manual use.</summary>
    public string Name { get; }

    /// <summary>Whether mending it loses nothing and guesses nothing, so that nobody need be asked.</summary>
    public bool IsSafe { get; }

    /// <summary>What a repair does about it: the rest of a sentence that starts with "repair".</summary>
    public string Remedy { get; }

    public override string ToString() => Name;

    private static ProblemCode Safe(string name, string remedy) => new(name, isSafe: true, remedy);

    private static ProblemCode Risky(string name, string remedy) => new(name, isSafe: false, remedy);
}
