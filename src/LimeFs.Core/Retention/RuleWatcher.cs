using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>Keeps the rule book in step with every change, and tells the enforcer of those that give it work.</summary>
internal sealed class RuleWatcher(RuleBook book, RuleEnforcer enforcer, SpoolingDevice spooling) : IInodeWatcher
{
    public bool IsWatching => book.Census is not null;

    public void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after)
    {
        book.NoteRecord(inode, before, after);
        if (after.Type == FileType.Regular && after.AllocatedBlocks > before?.AllocatedBlocks)
        {
            enforcer.NoteChange(isDiskAwake: !spooling.IsSpooling);
        }
    }

    public void NoteNamed(NameSlot name, long position, long inode, in InodeRecord record) =>
        book.NoteNamed(name, position, inode, record);

    public void NoteUnnamed(long directory, long position) => book.NoteUnnamed(directory, position);

    public void NoteClosed(long inode)
    {
        if (book.NoteClosed(inode))
        {
            NoteChange();
        }
    }

    public void NoteChange() => enforcer.NoteChange(isDiskAwake: false);
}
