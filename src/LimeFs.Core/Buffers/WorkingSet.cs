using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Buffers;

/// <summary>
/// The buffer layer: what memory knows of files beyond the trees. It makes no device request. Its invariants:
/// <list type="bullet">
/// <item>A file's page is newer than the block that its extents name, and an open file's record newer than the tree's.</item>
/// <item>A page that a file lists never changes, and has a reservation until it has a block.</item>
/// <item>Once a commit has been cut, every page is either on its way home or in the journal.</item>
/// </list>
/// </summary>
internal sealed class WorkingSet : IDisposable
{
    public WorkingSet(Catalog catalog, VolumeMode mode, TimeProvider clock)
    {
        Files = new OpenFileTable(catalog, Pages, mode);
        Inodes = new InodeTable(catalog.Store, Files, catalog.Log, catalog.Uptime, catalog.Budget, clock);
        Orphans = new Orphans(catalog.Store, Inodes, catalog.Extents, catalog.Checksums, Files);
        Overwrites = new OverwriteRule(mode);
    }

    public PagePool Pages { get; } = new();

    public OpenFileTable Files { get; }

    public InodeTable Inodes { get; }

    public Orphans Orphans { get; }

    public OverwriteRule Overwrites { get; }

    /// <summary>Call under the volume lock, as a commit is cut.</summary>
    public void AssertNothingIsFresh() => Invariant.Assert(Files.FreshPages == 0);

    public void Dispose() => Pages.Dispose();
}
