using LimeFs.Aging.Operations;
using LimeFs.Aging.Runs;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LimeFs.Aging.Simulation;

/// <summary>
/// A volume with no contents (de Nijs et al., 4.1) that calls a policy as the engine does: writes are buffered,
/// and a sync, a large delete or a full buffer places every file's dirty runs in inode order, and commits.
/// It has no clock; at a recorder's rate the buffer fills in about one commit interval.
/// </summary>
public sealed class SimulatedVolume : IAgingTarget
{
    public const long LeastBytes = 16 << 20;
    public const long MostBytes = 1L << 50;

    private const long BufferBlocks = (8 << 20) / Blocks.Size;
    private const int CommitsPerCheckpoint = 1024;

    private readonly FileTree _tree = new();
    private readonly Dictionary<long, SimulatedFile> _files = [];
    private readonly List<SimulatedFile> _dirtyFiles = [];
    private readonly SimulatedSpace _space;
    private readonly SimulatedMetadata _metadata;
    private readonly DiskProfile _disk;
    private readonly long _sizeBytes;
    private readonly bool _overwritesInPlace;
    private long _dirtyBlocks;
    private long _commits;

    public SimulatedVolume(AllocatorKind allocator, long sizeBytes, DiskProfile disk)
    {
        Name = Allocators.NameOf(allocator);
        _space = new SimulatedSpace(allocator, sizeBytes / Blocks.Size);
        _metadata = new SimulatedMetadata(_space);
        (_disk, _sizeBytes, _overwritesInPlace) = (disk, sizeBytes, allocator != AllocatorKind.Log);
    }

    public string Name { get; }

    public void Apply(in Operation operation)
    {
        var node = _tree.Apply(operation);
        switch (operation.Kind)
        {
            case OperationKind.Create:
                _files.Add(node.Number, new SimulatedFile(node));
                _metadata.Change(node.Number, inodesAdded: 1);
                break;
            case OperationKind.Write when operation.LengthBytes > 0:
                Write(_files[node.Number], operation);
                break;
            case OperationKind.Truncate:
                _dirtyBlocks -= _files[node.Number].Truncate(_space);
                break;
            case OperationKind.Close or OperationKind.Unlink:
                LetGo(_files[node.Number]);
                break;
            case OperationKind.Fdatasync or OperationKind.Fsync or OperationKind.Syncparent or OperationKind.Sync:
                Commit();
                break;
        }

        var mayFree = operation.Kind is OperationKind.Truncate or OperationKind.Close or OperationKind.Unlink;
        if (mayFree && _space.IsReleaseDue)
        {
            Commit();
        }
    }

    public Sample Measure(long atStep)
    {
        Commit();
        var totals = new MeasureTotals(_disk);
        var read = new RecursiveRead(_disk);
        var map = new BlockMap(_sizeBytes);
        foreach (var node in _tree.Files)
        {
            var extents = _files[node.Number].Map.Extents;
            read.ReadFile(extents);
            if (node.Writers == 0)
            {
                totals.Add(FileMeasures.Of(extents, _disk));
            }

            var hash = node.Path.StableHash;
            foreach (var extent in extents)
            {
                map.Add(hash, Blocks.ToBytes(extent.Physical), Blocks.ToBytes(extent.PhysicalEnd));
            }
        }

        return new Sample(atStep, Sample.ValuesOf(totals, read, Blocks.Size), map.Cells);
    }

    private void Write(SimulatedFile file, in Operation write)
    {
        if (file.Dirty.Count == 0)
        {
            _dirtyFiles.Add(file);
        }

        file.CountWrite(write);
        var endBlock = Blocks.Covering(write.OffsetBytes + write.LengthBytes);
        _dirtyBlocks += file.MarkDirty(BlockRange.Between(write.OffsetBytes / Blocks.Size, endBlock));
        if (_dirtyBlocks >= BufferBlocks)
        {
            Commit();
        }
    }

    private void LetGo(SimulatedFile file)
    {
        if (file.Node.IsGone)
        {
            _dirtyBlocks -= file.DropFrom(0, _space);
            _files.Remove(file.Node.Number);
            _metadata.Change(file.Node.Number, inodesAdded: -1);
        }

        if (file.Node.Writers == 0 && file.Dirty.Count == 0)
        {
            _space.Policy.EndWriter(file.Node.Number);
        }
    }

    private void Commit()
    {
        _dirtyFiles.Sort(static (first, second) => first.Node.Number.CompareTo(second.Node.Number));
        try
        {
            foreach (var file in _dirtyFiles)
            {
                WriteBack(file);
            }
        }
        finally
        {
            // On a full volume, what has no room is dropped, so that the last sample can still be taken.
            _dirtyFiles.ForEach(static file => file.Dirty.Clear());
            _dirtyFiles.Clear();
            _dirtyBlocks = 0;
        }

        if (++_commits % CommitsPerCheckpoint == 0)
        {
            _metadata.Checkpoint();
        }

        _space.Commit();
    }

    private void WriteBack(SimulatedFile file)
    {
        var kind = file.Kind;
        if (kind == AllocationKind.Stream && file.HasPackedHead && _space.Policy.PacksSmallFiles)
        {
            var headBlocks = Math.Min(Blocks.Covering(file.Node.SizeBytes), Blocks.Covering(StreamRule.ThresholdBytes));
            var head = new BlockRange(0, headBlocks);
            file.Map.Remove(head, _space);
            file.MarkDirty(head);
        }

        file.HasPackedHead = kind == AllocationKind.Small && file.Node.SizeBytes < StreamRule.ThresholdBytes;
        foreach (var run in file.Dirty)
        {
            if (!_overwritesInPlace)
            {
                file.Map.Remove(run, _space);
            }

            var hole = file.Map.FirstHole(run);
            for (; !hole.IsEmpty; hole = file.Map.FirstHole(BlockRange.Between(hole.Start, run.End)))
            {
                var expectedBlocks = kind switch
                {
                    AllocationKind.Complete => hole.Length,
                    AllocationKind.Stream => Math.Max(0, Blocks.Covering(file.AnnouncedBytes) - hole.Start),
                    _ => 0,
                };
                var goal = file.Map.GoalFor(hole.Start);
                var taken = _space.Allocate(new AllocationRequest(
                    kind, file.Node.Number, file.Node.FolderNumber, hole.Start, hole.Length, goal, expectedBlocks));
                file.Map.Add(new Extent(hole.Start, taken.Start, taken.Length));
            }
        }

        // A file that a truncate emptied between two writes is listed twice.
        file.Dirty.Clear();
        _metadata.Change(file.Node.Number);
        if (kind == AllocationKind.Complete)
        {
            _space.Policy.EndWriter(file.Node.Number);
        }
    }
}
