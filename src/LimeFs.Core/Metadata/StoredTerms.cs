using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>
/// The hashes of blocks that are about to be replaced or freed, while others of their chunk stay. An operation asks
/// for them as it looks, has the missing ones read outside the volume lock, and looks again. A hash is good while its
/// chunk has the same checksum. They are not verified: what is wrong in one stays wrong in the new checksum, and so is
/// never passed off as good.
/// </summary>
internal sealed class StoredTerms(Drive drive)
{
    // A gap of 128 KiB passes under the head sooner than a second request is served.
    private const int MostGapBlocks = 32;
    private const int RequestBlocks = 256;

    private readonly Dictionary<Question, uint?> _known = [];
    private readonly List<Question> _missing = [];

    /// <summary>Whether all that was asked since <see cref="StartLooking"/> has its answer.</summary>
    public bool AreComplete => _missing.Count == 0;

    public void StartLooking() => _missing.Clear();

    /// <summary>
    /// What the first bytes of a block add to its chunk's checksum. Null if that is missing, or cannot be read.
    /// </summary>
    public uint? TermOf(BlockHasher hasher, long block, long address, int bytes, ChunkChecksum checksum)
    {
        var question = new Question(hasher, block, address, bytes, checksum);
        if (bytes > 0 && !_known.ContainsKey(question))
        {
            _missing.Add(question);
        }

        return bytes == 0 ? 0 : _known.GetValueOrDefault(question);
    }

    public void ReadMissing()
    {
        VolumeLock.AssertNotHeld();
        _missing.Sort(static (left, right) => left.Address.CompareTo(right.Address));
        var ledger = drive.Health.Ledger;
        using var buffer = new AlignedBuffer(RequestBlocks * Blocks.Size);
        _missing.RemoveAll(question => TryRecall(question, buffer.GetSpan()[..Blocks.Size]));
        for (int first = 0, end = 1; first < _missing.Count; first = end++)
        {
            long start = _missing[first].Address;
            while (end < _missing.Count && _missing[end].Address - _missing[end - 1].Address <= MostGapBlocks
                && _missing[end].Address - start < RequestBlocks)
            {
                end++;
            }

            var request = BlockRange.Between(start, _missing[end - 1].Address + 1);
            var unreadable = drive.ReadAround(request, buffer.GetSpan());
            foreach (var question in _missing[first..end])
            {
                bool isLost = unreadable.Exists(range => range.Contains(question.Address));
                var content = buffer.GetSpan().Slice((int)Blocks.ToBytes(question.Address - start), question.Bytes);
                _known[question] = isLost ? null : question.Hasher.TermOf(question.Block, content);
                if (isLost)
                {
                    ledger.CountBadRead(isUnreadable: true);
                    ledger.NoteBadBlock(question.Address);
                }
            }
        }
    }

    public void Forget()
    {
        _known.Clear();
        _missing.Clear();
    }

    private bool TryRecall(Question question, Span<byte> block)
    {
        bool isRecent = drive.Recent.TryRead(Blocks.ToBytes(question.Address), block);
        if (isRecent)
        {
            _known[question] = question.Hasher.TermOf(question.Block, block[..question.Bytes]);
        }

        return isRecent;
    }

    private readonly record struct Question(
        BlockHasher Hasher, long Block, long Address, int Bytes, ChunkChecksum Checksum);
}
