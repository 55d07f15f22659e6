using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Repair;

/// <summary>A volume that is mended in memory and has passed a second check, but is not yet written.</summary>
internal sealed class RepairPlan
{
    private const int RequestBlocks = 256;

    private readonly SalvagedVolume _volume;
    private readonly RepairSpace _space;
    private readonly List<(long From, BlockRange To)> _copies = [];
    private readonly List<(long Address, byte[] Bytes)> _journaled;
    private readonly long _nextInode;

    public RepairPlan(Survey survey)
    {
        _volume = survey.Volume;
        _space = new RepairSpace(survey);
        _nextInode = survey.NextInode;
        _volume.Findings.Clear();
        ConflictMender.Mend(survey, PlanCopy);
        _journaled = JournalMender.Mend(survey, _space);
        FurtherProblems = survey.ListProblems();
        if (survey.Retake().ListProblems() is [var first, ..])
        {
            throw new InvalidOperationException($"The repair was not written, as it would leave {first}");
        }
    }

    /// <summary>Losses that only the planning brought to light.</summary>
    public List<Problem> FurtherProblems { get; }

    public Superblock Write()
    {
        using var buffer = new AlignedBuffer(RequestBlocks * Blocks.Size);
        _copies.ForEach(copy => Copy(copy.From, copy.To, buffer));
        if (_volume.ChecksumInvalidations.IsAhead)
        {
            _volume.ChecksumInvalidations.Write(_volume.Device, _volume.Superblock, lastRecord: long.MaxValue);
        }

        WriteJournaled();
        var superblock = _volume.Superblock with { NextInode = _nextInode };
        var written = VolumeWriter.WriteCheckpoint(
            _volume.Device, superblock, ListRuns(), _space.TakeForTree, _space.TakeForReplica);
        if (_volume.Journal.Damage is not null && EraseJournal(buffer) is { Count: > 0 } stillBad && written.IsFormat2)
        {
            written = written with { RemappedBlocks = written.RemappedBlocks.With(stillBad) };
            SuperblockSet.Write(_volume.Device, written);
        }

        return written;
    }

    private List<BlockRange> PlanCopy(BlockRange source)
    {
        var targets = _space.TakeForCopy(source.Length);
        long from = source.Start;
        foreach (var target in targets)
        {
            _copies.Add((from, target));
            from += target.Length;
        }

        return targets;
    }

    // What cannot be read becomes zeros in the copy.
    private void Copy(long from, BlockRange to, AlignedBuffer buffer)
    {
        foreach (var request in to.Split(RequestBlocks))
        {
            _volume.Watcher.Report(request.Start - to.Start, to.Length);
            _volume.Device.ReadAround(request with { Start = from + request.Start - to.Start }, buffer.GetSpan());
            _volume.Device.Write(Blocks.ToBytes(request.Start), buffer.Memory[..(int)Blocks.ToBytes(request.Length)]);
        }
    }

    private void WriteJournaled()
    {
        for (int first = 0, end = 1; first < _journaled.Count; first = end++)
        {
            while (end < _journaled.Count
                && end - first < RequestBlocks
                && _journaled[end].Address == _journaled[end - 1].Address + 1)
            {
                end++;
            }

            long offset = Blocks.ToBytes(_journaled[first].Address);
            _volume.Device.Write(offset, [.. _journaled[first..end].Select(write => write.Bytes)]);
        }
    }

    private IEnumerable<ItemRun> ListRuns()
    {
        int leavesDone = 0;
        foreach (var (leaf, checkpointed, current) in _volume.Items.ReadLeaves(KeyRange.All))
        {
            _volume.Watcher.Report(++leavesDone, _volume.Outline.Leaves.Count);
            bool isKept = leaf.Substitute is null
                && current == checkpointed
                && !leaf.Link.Place.Copies.Any(_volume.BadCopies.ContainsKey);
            yield return new ItemRun(current, isKept ? leaf.Link : null);
        }
    }

    /// <summary>The new checkpoint has no use for it, and a disk replaces a bad sector when it is written.</summary>
    /// <returns>The blocks that cannot be read even so.</returns>
    private List<long> EraseJournal(AlignedBuffer buffer)
    {
        buffer.GetSpan().Clear();
        foreach (var request in _volume.Superblock.Journal.Split(RequestBlocks))
        {
            _volume.Device.Write(Blocks.ToBytes(request.Start), buffer.Memory[..(int)Blocks.ToBytes(request.Length)]);
        }

        _volume.Device.Flush();
        var unreadable = _volume.Superblock.Journal.Split(RequestBlocks)
            .SelectMany(request => _volume.Device.ReadAround(request, buffer.GetSpan()));
        return [.. unreadable.SelectMany(range => range.Split(1)).Select(block => block.Start)];
    }
}
