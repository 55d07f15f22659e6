using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Buffers;

/// <summary>
/// The buffer layer: what memory knows of files beyond the trees. It makes no device request. Its invariants:
/// <list type="bullet">
/// <item>A page is newer than the block that the extents name, and an open file's record than the tree's.</item>
/// <item>A page that a file lists never changes, and has a reservation until it has a block.</item>
/// <item>Once an epoch has been sealed, every page is being written back, in the journal, or left out.</item>
/// </list>
/// </summary>
internal sealed class WorkingSet : IDisposable
{
    public WorkingSet(Catalog catalog, VolumeMode mode, IInodeWatcher watcher, VolumeOptions options)
    {
        Files = new OpenFileTable(catalog.Log, catalog.Budget, catalog.Pool, Pages, mode, options.Platform);
        Inodes = new InodeTable(
            catalog.Store, Files, catalog.Log, catalog.Uptime, catalog.Budget, watcher, options.Clock);
        Orphans = new Orphans(catalog.Store, Inodes, catalog.Extents, catalog.Checksums, Files);
        Overwrites = new OverwriteRule(mode);
    }

    public PagePool Pages { get; } = new();

    public OpenFileTable Files { get; }

    public InodeTable Inodes { get; }

    public Orphans Orphans { get; }

    public OverwriteRule Overwrites { get; }

    /// <summary>Call as an epoch is sealed.</summary>
    public void AssertNothingIsFresh()
    {
        long leftOutPages = Files.LeftOut.Count == 0 ? 0 : Files.LeftOut.Sum(file => file.FreshPages);
        Invariant.Assert(Files.FreshPages == leftOutPages);
        if (Invariant.IsThorough)
        {
            Files.AssertTotals();
        }
    }

    public void Dispose() => Pages.Dispose();
}
