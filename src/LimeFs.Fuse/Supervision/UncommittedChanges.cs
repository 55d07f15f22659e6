using LimeFs.Core;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Supervision;

internal enum ChangeKind : byte
{
    /// <summary>An inode's mode, owner, times or attributes, or its very existence.</summary>
    Status,

    /// <summary>A file's bytes or size.</summary>
    Content,

    /// <summary>A name in a folder has come or gone.</summary>
    Name,

    /// <summary>A folder has lost its name.</summary>
    RemovedFolder,

    /// <summary>The old name of a rename, with the moved inode for its amount. The new name follows at once.</summary>
    RenamedFrom,

    /// <summary>Its amount is 1 if it may replace another file.</summary>
    RenamedTo,
}

/// <summary>A change that the kernel has seen. The amount of a file's content is the bytes written.</summary>
internal sealed record LostChange(ChangeKind Kind, long Inode, byte[] Name, long Amount);

/// <summary>
/// Lists what the kernel has been told of and no commit holds yet, so that its caches can be put right after a crash.
/// A change is listed before it is answered. The list is a ring in a <see cref="MountState"/>. Thread-safe.
/// </summary>
internal sealed class UncommittedChanges(MountState state, SharedMemory memory, int start)
{
    /// <summary>The volume commits long before so much has changed, unless its disk has stalled.</summary>
    public const int SizeBytes = 32 << 20;

    // A name follows its entry in cells of the same size.
    private const int CellBytes = 32;

    // Whole pages of any size.
    private const int ReleaseBytes = 64 << 10;

    private readonly Lock _lock = new();

    /// <param name="kind">What has changed.</param>
    /// <param name="inode">The inode, or for a name its folder.</param>
    /// <param name="epoch">The one that holds the change.</param>
    /// <param name="name">The name, if it is one.</param>
    /// <param name="amount">See <see cref="LostChange"/>.</param>
    public void Note(ChangeKind kind, long inode, long epoch, ReadOnlySpan<byte> name = default, long amount = 0)
    {
        lock (_lock)
        {
            byte nameBytes = (byte)name.Length;
            Append(new() { Kind = kind, Inode = inode, Epoch = epoch, NameBytes = nameBytes, Amount = amount }, name);
        }
    }

    /// <summary>A file needs one entry for all its writes in an epoch.</summary>
    /// <param name="inode">The file.</param>
    /// <param name="epoch">The one that holds the write.</param>
    /// <param name="bytes">Its length.</param>
    /// <param name="last">Where the file's last entry is; negative for none.</param>
    public void NoteWrite(long inode, long epoch, int bytes, ref long last)
    {
        lock (_lock)
        {
            if (last >= state.Facts.ChangesTail && EntryAt(last).Epoch == epoch)
            {
                EntryAt(last).Amount += bytes;
            }
            else
            {
                var entry = new Entry { Kind = ChangeKind.Content, Inode = inode, Epoch = epoch, Amount = bytes };
                last = Append(entry, []);
            }
        }
    }

    public void NoteRename(LostRename rename, long epoch)
    {
        Entry Of(ChangeKind kind, long folder, byte[] name, long amount) =>
            new() { Kind = kind, Inode = folder, Epoch = epoch, NameBytes = (byte)name.Length, Amount = amount };
        lock (_lock)
        {
            Append(Of(ChangeKind.RenamedFrom, rename.Folder, rename.Name, rename.Inode), rename.Name);
            var target = Of(ChangeKind.RenamedTo, rename.NewFolder, rename.NewName, rename.MayReplace ? 1 : 0);
            Append(target, rename.NewName);
        }
    }

    /// <summary>For a new daemon: those that <see cref="TakeLost"/> has left.</summary>
    public List<LostRename> ListRenames() => RenamesIn(ListUncommitted());

    public void NoteCommitted(long epoch)
    {
        lock (_lock)
        {
            ref var facts = ref state.Facts;
            facts.DurableEpoch = epoch;
            long tail = facts.ChangesTail;
            while (tail < facts.ChangesHead && EntryAt(tail) is var entry && entry.Epoch <= epoch)
            {
                tail += entry.SizeBytes;
            }

            MoveTail(tail);
        }
    }

    /// <summary>
    /// For the supervisor, once the daemon is dead. Null if some were not listed. Renames stay, for the next daemon.
    /// </summary>
    public List<LostChange>? TakeLost()
    {
        ref var facts = ref state.Facts;
        var lost = ListUncommitted();
        bool isComplete = facts.UnlistedEpoch <= facts.DurableEpoch;

        // The next daemon counts its epochs from the start.
        MoveTail(facts.ChangesHead);
        (facts.DurableEpoch, facts.UnlistedEpoch) = (0, 0);
        var torn = lost.Where(change => change.Kind == ChangeKind.Content).Select(change => change.Inode).ToHashSet();
        foreach (var rename in RenamesIn(lost))
        {
            NoteRename(rename with { MayReplace = rename.MayReplace && !torn.Contains(rename.Inode) }, epoch: 1);
        }

        lost.RemoveAll(change => change.Kind is ChangeKind.RenamedFrom or ChangeKind.RenamedTo);
        return isComplete ? lost : null;
    }

    private static List<LostRename> RenamesIn(List<LostChange> changes) =>
    [
        .. from pair in changes.Zip(changes.Skip(1))
           where pair is ({ Kind: ChangeKind.RenamedFrom }, { Kind: ChangeKind.RenamedTo })
           let old = pair.First
           let next = pair.Second
           select new LostRename(old.Amount, old.Inode, old.Name, next.Inode, next.Name, next.Amount != 0),
    ];

    private List<LostChange> ListUncommitted()
    {
        ref var facts = ref state.Facts;
        List<LostChange> lost = [];
        for (long position = facts.ChangesTail; position < facts.ChangesHead; position += EntryAt(position).SizeBytes)
        {
            if (EntryAt(position) is var entry && entry.Epoch > facts.DurableEpoch)
            {
                byte[] name = new byte[entry.NameBytes];
                for (int done = 0; done < name.Length; done += CellBytes)
                {
                    CellAt(position + CellBytes + done)[..Math.Min(CellBytes, name.Length - done)]
                        .CopyTo(name.AsSpan(done));
                }

                lost.Add(new LostChange(entry.Kind, entry.Inode, name, entry.Amount));
            }
        }

        return lost;
    }

    private ref Entry EntryAt(long position) => ref memory.At<Entry>(start + (int)(position % SizeBytes));

    private Span<byte> CellAt(long position) => memory.Slice(start + (int)(position % SizeBytes), CellBytes);

    /// <summary>Returns its position, or -1 if it is not listed.</summary>
    private long Append(Entry entry, ReadOnlySpan<byte> name)
    {
        ref var facts = ref state.Facts;
        long position = facts.ChangesHead;
        if (entry.Epoch <= facts.DurableEpoch)
        {
            return -1;
        }

        if (position + entry.SizeBytes - facts.ChangesTail > SizeBytes - ReleaseBytes)
        {
            facts.UnlistedEpoch = Math.Max(facts.UnlistedEpoch, entry.Epoch);
            return -1;
        }

        EntryAt(position) = entry;
        for (int done = 0; done < name.Length; done += CellBytes)
        {
            name[done..Math.Min(name.Length, done + CellBytes)].CopyTo(CellAt(position + CellBytes + done));
        }

        Volatile.Write(ref facts.ChangesHead, position + entry.SizeBytes);
        return position;
    }

    private void MoveTail(long tail)
    {
        long old = Interlocked.Exchange(ref state.Facts.ChangesTail, tail);
        for (long step = old / ReleaseBytes; step < tail / ReleaseBytes; step++)
        {
            memory.Release(start + (int)(step * ReleaseBytes % SizeBytes), ReleaseBytes);
        }
    }

    private struct Entry
    {
        public long Epoch;
        public long Inode;
        public long Amount;
        public ChangeKind Kind;
        public byte NameBytes;

        public readonly int SizeBytes => CellBytes + ((NameBytes + CellBytes - 1) / CellBytes * CellBytes);
    }
}
