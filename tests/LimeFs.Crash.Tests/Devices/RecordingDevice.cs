using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Crash.Tests.Devices;

/// <summary>
/// A disk with a volatile cache. It notes a <see cref="Cut"/> just before each flush, when the most is
/// at stake: whatever an earlier cut could leave, that one can leave too.
/// </summary>
internal sealed class RecordingDevice(Cut start) : IBlockDevice
{
    private readonly Lock _lock = new();
    private readonly MemoryDevice _durable = start.Durable.Copy();
    private readonly List<PendingWrite> _pending = [.. start.Pending];
    private readonly List<PendingWrite> _sinceFlushCall = [];
    private MemoryDevice _cached = start.Keeping(start.Pending);
    private List<Cut> _cuts = [];
    private FlushKind _lastKind;

    public long SizeBytes
    {
        get => _cached.SizeBytes;
        set => _cached.SizeBytes = _durable.SizeBytes = value;
    }

    public bool NotesCuts { get; init; } = true;

    /// <summary>Flushes of this kind do nothing, as if the engine had left them out.</summary>
    public FlushKind? Ignored { get; init; }

    public Cut CutNow()
    {
        lock (_lock)
        {
            return new Cut(_durable.Copy(), [.. _pending]);
        }
    }

    /// <summary>The cuts noted since the last call.</summary>
    public List<Cut> TakeCuts()
    {
        lock (_lock)
        {
            (var taken, _cuts) = (_cuts, []);
            return taken;
        }
    }

    /// <summary>Forgets the unflushed writes, as a disk does when it is reset.</summary>
    public void DropCache()
    {
        lock (_lock)
        {
            _pending.Clear();
            _cached = _durable.Copy();
        }
    }

    /// <summary>Puts the same content in some blocks at once, on the medium too, as a discard may.</summary>
    public void Overwrite(BlockRange blocks, byte[] content)
    {
        ReadOnlyMemory<byte>[] parts = [.. Enumerable.Repeat<ReadOnlyMemory<byte>>(content, (int)blocks.Length)];
        lock (_lock)
        {
            _cached.Write(Blocks.ToBytes(blocks.Start), parts);
            _durable.Write(Blocks.ToBytes(blocks.Start), parts);
        }
    }

    public void Read(long offset, Span<byte> destination) => _cached.Read(offset, destination);

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        using var joined = new MemoryStream();
        foreach (var part in parts)
        {
            joined.Write(part.Span);
        }

        var write = new PendingWrite(offset / Blocks.Size, joined.ToArray());
        lock (_lock)
        {
            _cached.Write(offset, write.Data);
            _pending.Add(write);
            _sinceFlushCall.Add(write);
        }
    }

    public void Flush()
    {
        lock (_lock)
        {
            if (NotesCuts && _pending.Count > 0)
            {
                _cuts.Add(CutNow());
            }

            _lastKind = KindOfNextFlush();
            _sinceFlushCall.Clear();
            if (_lastKind != Ignored)
            {
                _pending.ForEach(write => _durable.Write(write.Offset, write.Data));
                _pending.Clear();
            }
        }
    }

    public void Dispose()
    {
    }

    private FlushKind KindOfNextFlush()
    {
        static IEnumerable<BlockType> TypesIn(PendingWrite write) => Enumerable.Range(0, (int)write.Range.Length)
            .Select(block => BlockHeader.Read(write.Data.AsSpan(block * Blocks.Size)).Type);
        bool Wrote(BlockType type) => _sinceFlushCall.SelectMany(TypesIn).Contains(type);

        return _sinceFlushCall switch
        {
            [] => FlushKind.Inherited,
            _ when Wrote(ReservedBlockTypes.ChecksumInvalidations) => FlushKind.ChecksumInvalidations,
            _ when Wrote(BlockType.IFile) || Wrote(BlockType.MFile) => FlushKind.Nodes,
            _ when Wrote(BlockType.Journal) => FlushKind.JournalRecord,

            // The note of the crash comes right after the copy, and its flush would stand in for the copy's.
            _ when _lastKind is FlushKind.StaleCopy && Wrote(ReservedBlockTypes.Health) => FlushKind.StaleCopy,
            _ when !Wrote(BlockType.Superblock) => FlushKind.Data,
            [_, _] => FlushKind.OtherCopies,
            _ => _lastKind is FlushKind.Inherited or FlushKind.StaleCopy ? FlushKind.StaleCopy : FlushKind.FirstCopy,
        };
    }
}
