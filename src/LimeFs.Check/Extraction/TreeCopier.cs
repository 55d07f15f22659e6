using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Check.Extraction;

/// <summary>Copies a surveyed volume's directories, which form a tree. What fails is listed, and the rest goes on.</summary>
internal sealed class TreeCopier(Survey survey, OutputFolder root) : IDisposable
{
    private const int RequestBlocks = 1024;

    private readonly AlignedBuffer _buffer = new(RequestBlocks * Blocks.Size);
    private readonly ItemView _items = survey.Items;
    private readonly long _totalBytes = survey.CountUsedBytes();
    private readonly Dictionary<long, byte[][]> _firstNames = [];

    // The names from the root down to what is being copied.
    private readonly List<byte[]> _path = [];
    private int _pathBytes;

    public long Files { get; private set; }

    public long Bytes { get; private set; }

    public List<Omission> Omissions { get; } = [];

    /// <param name="targets">For each path to copy, the entries that lead to it from the root.</param>
    public void Copy(List<List<DirectoryEntry>> targets) => CopyEntries(InodeRecord.RootNumber, root, targets);

    public void Dispose() => _buffer.Dispose();

    /// <param name="unreadable">Blocks that are told of already.</param>
    /// <param name="values">For each piece, its sum less the terms of what was read.</param>
    private static List<BlockRange> FindMismatches(List<BlockRange> unreadable, Dictionary<long, uint> values)
    {
        List<BlockRange> wrong = [];
        var excused = new BlockSet();
        unreadable.ForEach(excused.Add);
        values.Where(piece => piece.Value != 0).Select(piece => PieceSum.BlocksOf(piece.Key)).Where(blocks => excused.Inside(blocks).Count == 0).ToList().ForEach(wrong.AddJoining);
        return wrong;
    }

    private void CopyEntries(long directory, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        int depth = _path.Count;
        var chosen = targets.Exists(steps => steps.Count <= depth)
            ? _items.ReadEntries(directory).Select(entry => (Entry: entry, Targets: targets))
            : targets.GroupBy(steps => steps[depth].Position).Select(group => (Entry: group.First()[depth], Targets: group.ToList()));
        foreach (var (entry, below) in chosen)
        {
            _path.Add(entry.Name);
            _pathBytes += 1 + entry.Name.Length;
            try
            {
                CopyEntry(entry, folder, below);
            }
            catch (Exception error) when (error is IOException or LimeFsException { InnerException: IOException })
            {
                Omit($"not saved, or not all of it: {error.Message}");
            }

            _pathBytes -= 1 + entry.Name.Length;
            _path.RemoveAt(depth);
        }
    }

    private void CopyEntry(DirectoryEntry entry, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        survey.Volume.Watcher.Report(Bytes, _totalBytes);
        var record = survey.RecordOf(entry.Inode);
        if (_pathBytes > VolumePath.MaxBytes)
        {
            Omit($"not saved, nor anything under it: its path is longer than {VolumePath.MaxBytes} bytes");
        }
        else if (record.Type is FileType.BlockDevice or FileType.CharacterDevice)
        {
            Omit("not saved: a device node would lead out of the destination");
        }
        else if (record.Type == FileType.Directory)
        {
            using var child = folder.Enter(entry.Name);
            CopyEntries(entry.Inode, child, targets);
            if (child.IsNew)
            {
                folder.Describe(entry.Name, child.Handle, CopyAttributes(entry.Inode, record, child.Handle));
            }
        }
        else
        {
            if (!_firstNames.TryGetValue(entry.Inode, out byte[][]? firstName) || !root.TryLink(firstName, folder, entry.Name))
            {
                CopyFile(entry, folder, record);
            }

            Files++;
        }
    }

    private void CopyFile(DirectoryEntry entry, OutputFolder folder, InodeRecord record)
    {
        using var file = record.Type == FileType.Regular ? folder.CreateFile(entry.Name) : null;
        if (record.Links > 1 && file is not null)
        {
            // Before the data, so that a file that fails half-way is not copied again for each of its names.
            _firstNames[entry.Inode] = [.. _path];
        }

        if (file is not null)
        {
            CopyData(entry.Inode, record.Size, file);
        }

        record = CopyAttributes(entry.Inode, record, file);
        if (record.Type == FileType.SymbolicLink)
        {
            folder.CreateSymbolicLink(entry.Name, _items.ReadLinkTarget(entry.Inode));
        }
        else if (file is null)
        {
            folder.CreateFifoOrSocket(entry.Name, record);
        }

        folder.Describe(entry.Name, file, record);
    }

    private void CopyData(long inode, long sizeBytes, SafeFileHandle file)
    {
        List<BlockRange> unreadable = [];
        var copied = new BlockSet();
        var sums = _items.ReadSums(inode);
        Dictionary<long, uint> values = [];
        foreach (var extent in _items.ReadExtents(inode).Where(extent => !extent.Unwritten))
        {
            BlockRange InFile(BlockRange physical) => physical with { Start = extent.Logical + physical.Start - extent.Physical };
            copied.Add(extent.LogicalRange);
            var present = extent.PhysicalRange.Intersect(survey.Volume.DeviceBlocks);
            foreach (var request in present.Split(RequestBlocks))
            {
                survey.Volume.Watcher.Report(Bytes, _totalBytes);
                var bad = survey.Volume.Device.ReadAround(request, _buffer.GetSpan());
                bad.ForEach(blocks => unreadable.AddJoining(InFile(blocks)));
                AddTerms(InFile(request), sums, values);
                long offset = Blocks.ToBytes(InFile(request).Start);
                int length = (int)Math.Min(Blocks.ToBytes(request.Length), sizeBytes - offset);
                OutputFolder.Write(file, _buffer.GetSpan()[..length], offset);
                Bytes += length;
            }

            if (present.Length < extent.Length)
            {
                unreadable.AddJoining(BlockRange.Between(extent.Logical + present.Length, extent.LogicalEnd));
            }
        }

        var journaled = new BlockSet();
        foreach (var (logical, block) in survey.Volume.Journal.Data.Of(inode, sizeBytes))
        {
            long offset = Blocks.ToBytes(logical);
            int length = (int)Math.Min(Blocks.Size, sizeBytes - offset);
            OutputFolder.Write(file, block.Bytes.AsSpan(Math.Min(block.FirstSetByte, length)..length), offset + block.FirstSetByte);
            journaled.Add(new BlockRange(logical, 1));
            Bytes += copied.Inside(new BlockRange(logical, 1)).Count == 0 ? length : 0;
        }

        unreadable.SelectMany(journaled.Outside).ToList().ForEach(blocks =>
            Omit($"bytes {Blocks.ToBytes(blocks.Start)} to {Math.Min(Blocks.ToBytes(blocks.End), sizeBytes) - 1} cannot be read, and are zeros in the copy"));
        FindMismatches(unreadable, values).ForEach(blocks =>
            Omit($"bytes {Blocks.ToBytes(blocks.Start)} to {Math.Min(Blocks.ToBytes(blocks.End), sizeBytes) - 1} do not match their checksum, and are saved as they are"));
        OutputFolder.SetSize(file, sizeBytes);
    }

    private void AddTerms(BlockRange blocks, Dictionary<long, PieceSum> sums, Dictionary<long, uint> values)
    {
        for (long block = blocks.Start; block < blocks.End; block++)
        {
            if (sums.TryGetValue(block / PieceSum.PieceBlocks, out var sum))
            {
                var bytes = _buffer.GetSpan().Slice((int)Blocks.ToBytes(block - blocks.Start), sum.BytesIn(block));
                values[block / PieceSum.PieceBlocks] = values.GetValueOrDefault(block / PieceSum.PieceBlocks, sum.Value) ^ PieceSum.TermOf(block, PieceSum.HashOf(bytes));
            }
        }
    }

    /// <summary>Returns the record with the mode that is safe without what was not copied. Only what can be opened takes attributes.</summary>
    private InodeRecord CopyAttributes(long inode, InodeRecord record, SafeFileHandle? opened)
    {
        // The other namespaces grant privileges, which a stranger's image must not. Lists go last: one may take away our right to write.
        List<NamedValue> refused =
        [
            .. _items.ReadAttributes(inode)
                .Where(attribute => attribute.Name.AsSpan().StartsWith("user."u8) || AccessLists.IsList(attribute))
                .OrderBy(AccessLists.IsList)
                .Where(attribute => opened is null || !OutputFolder.TrySetAttribute(opened, attribute)),
        ];
        if (refused.Count > 0)
        {
            Omit($"the destination did not take {Wording.Count(refused.Count, "extended attribute")}");
        }

        return record with { Mode = AccessLists.ModeWithout(refused, record.Mode) };
    }

    private void Omit(string reason) => Omissions.Add(new Omission(VolumePath.Join(_path), reason));
}
