using LimeFs.Check.Salvage;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>
/// One reading of all the items, and what the passes learn from it. Each pass notes what is wrong and at once mends it
/// in the <see cref="ItemView"/>, so the next pass can rely on it, and a check, a repair and an extraction agree.
/// </summary>
internal sealed class Survey
{
    private Survey(SalvagedVolume volume) => Volume = volume;

    public SalvagedVolume Volume { get; }

    public ItemView Items => Volume.Items;

    public Dictionary<long, InodeFacts> Inodes { get; } = [];

    public List<EntryFacts> Entries { get; } = [];

    /// <summary>The inodes that are listed as deleted but not yet freed.</summary>
    public HashSet<long> Orphans { get; } = [];

    /// <summary>In address order, once the survey is taken.</summary>
    public List<ClaimedExtent> Claims { get; } = [];

    /// <summary>Blocks with two claims. These alone are not mended yet, as that takes writing.</summary>
    public List<Conflict> Conflicts { get; private set; } = [];

    /// <summary>Above every inode number that the volume has ever used.</summary>
    public long NextInode { get; set; }

    /// <summary>The inodes that have checksums, in order.</summary>
    public List<long> Checksummed { get; } = [];

    public PathFinder Paths => field ??= new PathFinder(this);

    public static Survey Take(SalvagedVolume volume)
    {
        var checkpoint = new CheckpointPass(volume);
        var survey = Take(volume, checkpoint.Visit);
        checkpoint.Finish(survey);
        return survey;
    }

    /// <summary>The same, and the second copies too, which only a check has use for.</summary>
    public static Survey TakeWithReplicas(SalvagedVolume volume)
    {
        var survey = Take(volume);
        ReplicaPass.Run(volume);
        return survey;
    }

    /// <summary>Surveys the mended items again. The checkpoint on disk has not changed, and is left out.</summary>
    public Survey Retake()
    {
        Items.ForgetLosses();
        Volume.Findings.Clear();
        return Take(Volume, _ => { });
    }

    public void Report(ProblemCode code, long inode, string detail, byte[]? name = null) =>
        Volume.Findings.Add(new(code, detail, inode, name));

    public InodeRecord RecordOf(long inode) => Items.FindRecord(inode)!.Value;

    public DirectoryEntry EntryAt(ItemKey key) => DirectoryEntry.Read(key, Items.Find(key)!.Value.Value.Span);

    public void Update(long inode, Func<InodeRecord, InodeRecord> change) =>
        Items.Put(change(RecordOf(inode)).ToItem(inode));

    /// <summary>Has some blocks of a file, which a repair cannot keep, read as an error instead of as zeros.</summary>
    public void MarkLost(long inode, BlockRange blocks)
    {
        var record = RecordOf(inode);
        var lost = ByteRange.Of(blocks).Intersect(new(0, record.Size));
        if (Volume.Superblock.IsFormat2 && !lost.IsEmpty)
        {
            List<Item> chunks = [.. Items.Read(KeyRange.Of(inode, ItemKind.Attributes))];
            LostRanges.Change(inode, record, chunks, earlier => [.. earlier, lost]).ForEach(Items.Change);
            Volume.Losses[inode] = ByteRange.Join([.. Volume.Losses.GetValueOrDefault(inode, []), lost]);
        }
    }

    /// <summary>A record for an inode that has none. Its owner is unknown, so only the repairer may read it.</summary>
    public InodeRecord NewRecord(FileType type)
    {
        const uint PrivateDirectory = 0b111_000_000;
        const uint PrivateFile = 0b110_000_000;
        long now = Timestamps.From(DateTimeOffset.UtcNow);
        bool isDirectory = type == FileType.Directory;
        uint permissions = type == FileType.SymbolicLink ? 0b111_111_111u
            : isDirectory ? PrivateDirectory
            : PrivateFile;
        return new InodeRecord
        {
            Generation = (uint)Volume.Superblock.Commit,
            Mode = InodeRecord.ModeOf(type, permissions),
            Uid = Tmds.Linux.LibC.geteuid(),
            Gid = Tmds.Linux.LibC.getegid(),
            AccessedNanoseconds = now,
            ModifiedNanoseconds = now,
            ChangedNanoseconds = now,
            WrittenUptimeMilliseconds = Volume.Superblock.UptimeMilliseconds,
            Parent = InodeRecord.RootNumber,
            NextPosition = isDirectory ? DirectoryEntry.FirstPosition : 0,
        };
    }

    /// <summary>Makes an empty inode.</summary>
    public InodeFacts Create(long inode, FileType type)
    {
        var record = NewRecord(type);
        Items.Put(record.ToItem(inode));
        NextInode = Math.Max(NextInode, inode + 1);
        return Inodes[inode] = new InodeFacts(inode, record) { IsRebuilt = true };
    }

    /// <summary>The parts of the data area that no extent and no tree block has, in order.</summary>
    public IEnumerable<BlockRange> FindUnclaimed()
    {
        var dataArea = Volume.Superblock.DataArea;
        long start = dataArea.Start;
        var claimed = Claims.Select(claim => claim.Extent.PhysicalRange);
        foreach (var used in claimed.Append(new BlockRange(dataArea.End, 0)))
        {
            if (start < used.Start)
            {
                yield return BlockRange.Between(start, used.Start);
            }

            start = Math.Max(start, used.End);
        }
    }

    public long CountUsedBytes()
    {
        long unclaimedBlocks = FindUnclaimed().Sum(range => range.Length);
        return Blocks.ToBytes(Volume.Superblock.DataArea.Length - unclaimedBlocks);
    }

    public List<Problem> ListProblems() => [.. Volume.Findings.Select(Paths.Resolve)];

    public CheckReport ToReport() => new(
        ListProblems(),
        [.. VolumeNotes.Of(Volume, Orphans.Count)],
        Inodes.Count,
        CountUsedBytes(),
        Blocks.ToBytes(Volume.Superblock.TotalBlocks));

    private void DropStrayChecksums()
    {
        // All are read before any is changed: each change makes the next read sort them all.
        var strays = Checksummed.Where(inode => Inodes.GetValueOrDefault(inode)?.Type != FileType.Regular)
            .Select(inode => (Inode: inode, Items: Items.Read(ChecksumItem.KeysOf(inode)).ToList()))
            .ToList();
        foreach (var (inode, items) in strays)
        {
            Report(ProblemCode.ChecksumsStray, inode, $"inode {inode} has sums, and is no file");
            items.ForEach(item => Items.Delete(item.Key));
        }
    }

    private static Survey Take(SalvagedVolume volume, Action<List<Item>> onCheckpointed)
    {
        var survey = new Survey(volume);
        var inodes = new InodePass(survey);
        int leavesRead = 0;
        foreach (var (_, checkpointed, current) in volume.Items.ReadLeaves(KeyRange.All))
        {
            volume.Watcher.Report(++leavesRead, volume.Outline.Leaves.Count);
            onCheckpointed(checkpointed);
            current.ForEach(inodes.Visit);
        }

        inodes.Finish();
        DeletedInodePass.Run(survey);
        new NamespacePass(survey).Run();
        survey.DropStrayChecksums();
        survey.Conflicts = SpacePass.Run(survey);
        return survey;
    }
}
