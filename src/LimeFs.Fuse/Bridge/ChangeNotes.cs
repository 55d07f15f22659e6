using LimeFs.Core;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Bridge;

/// <summary>Tells the supervisor, if there is one, of each change once it is made and before it is answered.</summary>
internal sealed class ChangeNotes(Volume volume, MountState state)
{
    private readonly UncommittedChanges? _changes = state.Changes;
    private readonly Dictionary<long, int> _revivals = state.RevivedFolders.CountBy(inode => inode).ToDictionary();

    /// <summary>Whether the kernel may have a size that a file had before a crash.</summary>
    public bool MayHaveStaleSizes { get; } = state.Facts.HasLostContent;

    /// <summary>Another generation has the kernel make a new inode, in place of one it takes for dead.</summary>
    public uint GenerationOf(in InodeStatus status) =>
        status.Record.Generation + (uint)_revivals.GetValueOrDefault(status.Inode);

    public void NoteRemovedFolder(long inode) =>
        _changes?.Note(ChangeKind.RemovedFolder, inode, volume.GetLatestEpoch());

    public void NoteRename(LostRename rename) => _changes?.NoteRename(rename, volume.GetLatestEpoch());

    public void NoteMade(long inode)
    {
        state.NoteInode(inode);
        NoteStatus(inode);
    }

    public void NoteStatus(long inode) => _changes?.Note(ChangeKind.Status, inode, volume.GetLatestEpoch());

    public void NoteName(long folder, byte[] name) =>
        _changes?.Note(ChangeKind.Name, folder, volume.GetLatestEpoch(), name);

    public void NoteResized(long inode) => _changes?.Note(
        ChangeKind.Content, inode, Math.Min(volume.Files.EpochOf(inode), volume.GetLatestEpoch()));

    public void NoteWritten(OpenInode file, int bytes) =>
        _changes?.NoteWrite(file.Number, volume.Files.EpochOf(file.Number), bytes, ref file.LastListedWrite);
}
