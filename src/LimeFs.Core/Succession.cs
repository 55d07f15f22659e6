using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;

namespace LimeFs.Core;

/// <summary>Carries out a <see cref="Takeover"/>, if there is one, before any rule can delete.</summary>
internal sealed class Succession(
    Takeover? takeover, Catalog catalog, Orphans orphans, WriteBackScheduler scheduler, FileOperations files,
    NameOperations names)
{
    private IReadOnlyList<LostRename> _renames = takeover?.Renames ?? [];

    public HashSet<long> Opened { get; } = [];

    /// <summary>Once the journal has been replayed.</summary>
    public void OpenFiles()
    {
        if (takeover is null)
        {
            return;
        }

        catalog.VolumeLock.Run(() =>
        {
            catalog.Store.SkipTo(takeover.NextInode);
            takeover.Nameable.ToList().ForEach(orphans.AllowNaming);
        });
        Opened.UnionWith(takeover.OpenFiles.Where(inode => Try(() => files.Open(inode, writable: false))));
    }

    /// <summary>Once the volume may be written.</summary>
    public void RenameAgain()
    {
        void Rename(LostRename lost)
        {
            if (names.TryLookup(lost.Folder, lost.Name, out var found) && found.Inode == lost.Inode)
            {
                var mode = lost.MayReplace ? RenameMode.Replace : RenameMode.NoReplace;
                names.Rename(lost.Folder, lost.Name, lost.NewFolder, lost.NewName, mode);
            }
        }

        foreach (var lost in _renames)
        {
            Try(() => Rename(lost));
        }

        if (_renames is not [])
        {
            _renames = [];
            scheduler.Commit();
        }
    }

    // The crash may have taken back the file, or its folder.
    private static bool Try(Action step)
    {
        try
        {
            step();
            return true;
        }
        catch (FileSystemException)
        {
            return false;
        }
    }
}
