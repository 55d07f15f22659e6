using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Check.Extraction;

/// <summary>Copies the data of a surveyed volume's files, and tells of what is unreadable or wrong in it.</summary>
internal sealed class FileDataCopier(Survey survey) : IDisposable
{
    private const int RequestBlocks = 1024;

    private readonly AlignedBuffer _buffer = new(RequestBlocks * Blocks.Size);
    private readonly ItemView _items = survey.Items;
    private readonly long _totalBytes = survey.CountUsedBytes();

    public long Bytes { get; private set; }

    public void ReportProgress() => survey.Volume.Watcher.Report(Bytes, _totalBytes);

    public void Copy(long inode, long sizeBytes, SafeFileHandle file, Action<string> omit)
    {
        List<BlockRange> unreadable = [];
        var copied = new BlockSet();
        var checksums = _items.ReadChecksums(inode);
        var lost = _items.ReadLostRanges(inode);
        var hasher = BlockHasher.Of(survey.Volume.Superblock, inode);
        Dictionary<long, uint> values = [];
        foreach (var extent in _items.ReadExtents(inode).Where(extent => !extent.Unwritten))
        {
            BlockRange InFile(BlockRange physical) =>
                physical with { Start = extent.Logical + physical.Start - extent.Physical };
            copied.Add(extent.LogicalRange);
            var present = extent.PhysicalRange.Intersect(survey.Volume.DeviceBlocks);
            foreach (var request in present.Split(RequestBlocks))
            {
                ReportProgress();
                var bad = survey.Volume.Device.ReadAround(request, _buffer.GetSpan());
                bad.ForEach(blocks => unreadable.AddJoining(InFile(blocks)));
                AddTerms(InFile(request), hasher, checksums, values);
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
            var known = block.Bytes.AsSpan(Math.Min(block.FirstSetByte, length)..length);
            OutputFolder.Write(file, known, offset + block.FirstSetByte);
            journaled.Add(new BlockRange(logical, 1));
            Bytes += copied.Inside(new BlockRange(logical, 1)).Count == 0 ? length : 0;
        }

        unreadable.SelectMany(journaled.Outside).ToList().ForEach(blocks =>
            omit($"{BytesOf(blocks, sizeBytes)} cannot be read, and are zeros in the copy"));
        lost.ForEach(range => omit($"{Wording.Of([range])} are lost, and the copy has zeros or wrong bytes there"));
        FindMismatches(unreadable, values.Where(chunk => !lost.TouchChunk(chunk.Key)).ToDictionary()).ForEach(blocks =>
            omit($"{BytesOf(blocks, sizeBytes)} do not match their checksum, and are saved as they are"));
        OutputFolder.SetSize(file, sizeBytes);
    }

    public void Dispose() => _buffer.Dispose();

    private static string BytesOf(BlockRange blocks, long sizeBytes) =>
        Wording.Of([ByteRange.Of(blocks).Intersect(new ByteRange(0, sizeBytes))]);

    /// <param name="unreadable">Blocks that are told of already.</param>
    /// <param name="values">For each chunk, its checksum less the terms of what was read.</param>
    private static List<BlockRange> FindMismatches(List<BlockRange> unreadable, Dictionary<long, uint> values)
    {
        List<BlockRange> wrong = [];
        var excused = new BlockSet();
        unreadable.ForEach(excused.Add);
        var mismatched = values.Where(chunk => chunk.Value != 0).Select(chunk => ChunkChecksum.BlocksOf(chunk.Key));
        mismatched.Where(blocks => excused.Inside(blocks).Count == 0).ToList().ForEach(wrong.AddJoining);
        return wrong;
    }

    private void AddTerms(
        BlockRange blocks, BlockHasher hasher, Dictionary<long, ChunkChecksum> checksums, Dictionary<long, uint> values)
    {
        for (long block = blocks.Start; block < blocks.End; block++)
        {
            long chunk = block / ChunkChecksum.ChunkBlocks;
            if (checksums.TryGetValue(chunk, out var checksum))
            {
                var bytes = _buffer.GetSpan().Slice((int)Blocks.ToBytes(block - blocks.Start), checksum.BytesIn(block));
                var term = hasher.For(checksum).TermOf(block, bytes);
                values[chunk] = values.GetValueOrDefault(chunk, checksum.Value) ^ term;
            }
        }
    }
}
