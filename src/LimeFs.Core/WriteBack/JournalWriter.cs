using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Devices;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Appends records to the journal. It takes no ordinary one until this mount has written a checkpoint: that brings a
/// new journal id, so nothing that a crashed mount left half written can join our records.
/// Only the holder of an I/O slot changes it. What it is asked under the volume lock changes under that lock too.
/// </summary>
internal sealed class JournalWriter : IDisposable
{
    // Recovery joins a record in memory.
    private const long MostRecordBlocks = 16_384;

    // What recovery keeps of a record besides its changes.
    private const int RecordOverheadBytes = 128;

    // A spool stores no padding, and each checkpoint costs its disk a round of seeks. Recovery reads each record alone.
    private const int LeastSpooledRecordBytes = 1024;

    private readonly MemoryBudget _memory;
    private readonly RecordEncoder _encoder;
    private readonly List<(DataNote Note, int Parts)> _notes = [];
    private readonly List<ReadOnlyMemory<byte>> _parts = [];

    // The releases of the last durable record.
    private readonly List<DataNote> _repeats = [];
    private Superblock _identity;
    private JournalState _state;
    private DataSection _section;
    private int _sectionBytes;
    private long _checkpointHead;
    private long _changeBytes;

    // The next mount may have no more memory than this one to replay the records in.
    private long _replayBytes;
    private bool _isOpen;
    private bool _isDoubled;

    public JournalWriter(IBlockDevice device, Superblock found, MemoryBudget memory)
    {
        _memory = memory;
        _encoder = new RecordEncoder(device);
        _identity = found.WithNewJournal(isClosed: false);

        // The records of a crashed mount are needed until a checkpoint has written everything back.
        TakesData = found.JournalState.IsClosed;
    }

    public bool TakesData { get; private set; }

    /// <summary>Whether the journal has data that is not written back, with what was gathered.</summary>
    public bool LeavesData { get; private set; }

    /// <summary>The position of the next record.</summary>
    public long Head => _state.Head;

    /// <summary>The number of the last durable record. Until the journal is open, no other can follow it.</summary>
    public long LastRecord => _isOpen ? _state.Records : long.MaxValue;

    /// <summary>The position of the oldest record whose data has no durable block yet, or else the head.</summary>
    public long Tail { get; private set; }

    /// <summary>Data before this position should be written back, so that the head does not reach the tail.</summary>
    public long AgingBefore => _state.Head - (Length * 3 / 4);

    /// <summary>And before this one, it must.</summary>
    public long OverdueBefore => _state.Head - (Length * 13 / 16);

    /// <summary>Streams that are written back one after another span twice what they hold.</summary>
    public long MostDataPages => Length * 3 / 8;

    /// <summary>The records since the checkpoint would soon keep the head from going on.</summary>
    public bool IsCheckpointDue => _checkpointHead < AgingBefore;

    private int Copies => _isDoubled ? 2 : 1;

    private long Length => _identity.Journal.Length;

    private long RoomBlocks => Length - (_state.Head - Math.Min(Tail, _checkpointHead));

    /// <summary>How many fresh pages the next record should take at most.</summary>
    public long RoomForPages(int changeBytes)
    {
        long mostBlocks = Math.Min(RoomBlocks, Math.Min(MostRecordBlocks, Length / 4));
        long dataBlocks = mostBlocks - JournalBlock.CountFor(changeBytes) - 1;
        return dataBlocks * JournalBlock.MaxPayloadBytes / (Blocks.Size + DataNote.SizeBytes);
    }

    /// <summary>Whether a record with these changes, and with what was gathered, can be a commit.</summary>
    public bool HasRoomFor(int changeBytes) => _isOpen
        && Copies * JournalBlock.CountFor(changeBytes + _sectionBytes) <= RoomBlocks
        && Blocks.Covering(_changeBytes) + (Copies * JournalBlock.CountFor(changeBytes)) <= Superblock.MaxJournalBlocks
        && _replayBytes + (Copies * changeBytes) <= _memory.ListBytes;

    /// <summary>Whether what was gathered fits in a record that goes with a checkpoint.</summary>
    public bool HasRoomForData() => JournalBlock.CountFor(_sectionBytes) <= RoomBlocks;

    /// <summary>Lists what the next record has to say of file data. It changes nothing else.</summary>
    public void Gather(List<DataNote> releases, OpenFileTable files, bool freesData)
    {
        VolumeLock.AssertHeld();
        _notes.Clear();
        _parts.Clear();
        foreach (var repeat in _repeats)
        {
            _notes.Add((repeat, Parts: 0));
        }

        foreach (var release in releases)
        {
            _notes.Add((release, Parts: 0));
        }

        long tail = _state.Head;
        LeavesData = false;
        foreach (var file in files.Dirty)
        {
            tail = Math.Min(tail, file.JournalPosition);
            bool isLeftOut = files.LeftOut.Contains(file);
            LeavesData |= !isLeftOut || file.IsJournaled;
            if (!isLeftOut)
            {
                GatherFresh(file);
            }
        }

        // Were this record lost, a deleted file would come back in blocks that another has by then.
        // A record with data is too large to double, and there the file's checksums catch that.
        _isDoubled = freesData && _parts.Count == 0;
        _section = new DataSection(tail, IsOfCheckpoint: false);
        bool hasSection = _notes.Count > 0 || LeavesData;
        _sectionBytes = hasSection ? DataSection.HeaderBytes + (_notes.Count * DataNote.SizeBytes) : 0;
        foreach (var part in _parts)
        {
            _sectionBytes += part.Length;
        }
    }

    /// <summary>Writes what was gathered with a commit's changes, and does not flush.</summary>
    public void Write(ReadOnlyMemory<byte> changes) => Write(changes.Span, _section, Copies);

    /// <summary>Under the volume lock: that record is durable.</summary>
    public void Advance(int changeBytes, bool isSpooled)
    {
        VolumeLock.AssertHeld();
        _state = After(changeBytes, Copies);
        Invariant.Assert(Tail <= _state.Tail && _state.Tail <= _state.Head && _state.Head - _state.Tail <= Length);
        Tail = _state.Tail;
        NoteRepeats(goesOn: true);
        _replayBytes += Copies * (changeBytes + RecordOverheadBytes);
        _changeBytes += _parts.Count > 0 ? changeBytes
            : isSpooled ? Math.Max(changeBytes, LeastSpooledRecordBytes)
            : Blocks.ToBytes(Copies * JournalBlock.CountFor(changeBytes));
    }

    /// <summary>Writes what was gathered for a checkpoint, unflushed. The returned superblock makes it count.</summary>
    public Superblock WriteWith(Superblock checkpoint)
    {
        Write([], _section with { IsOfCheckpoint = true }, copies: 1);
        return checkpoint with { JournalId = _identity.JournalId, JournalState = After(changeBytes: 0, copies: 1) };
    }

    /// <summary>Under the volume lock. Every superblock copy must name <paramref name="checkpoint"/>.</summary>
    public void GoOnFrom(Superblock checkpoint)
    {
        VolumeLock.AssertHeld();
        _isOpen = !checkpoint.JournalState.IsClosed;
        _identity = _isOpen ? checkpoint : checkpoint.WithNewJournal(isClosed: false);
        _state = _identity.JournalState;
        NoteRepeats(goesOn: _state.Head > 0);
        (Tail, _checkpointHead, _changeBytes, TakesData) = (_state.Tail, _state.Head, 0, checkpoint.IsFormat2);
        _replayBytes = 0;
    }

    public void Trim() => _encoder.Trim();

    public void Dispose() => _encoder.Dispose();

    private JournalState After(int changeBytes, int copies)
    {
        long head = _state.Head + (copies * JournalBlock.CountFor(changeBytes + _sectionBytes));
        long tail = _sectionBytes > 0 ? _section.Tail : head;
        return new JournalState(IsClosed: false, tail, head, _state.Records + copies);
    }

    private void NoteRepeats(bool goesOn)
    {
        _repeats.Clear();
        foreach (var (note, _) in _notes)
        {
            if (goesOn && note.Kind == NoteKind.Release)
            {
                _repeats.Add(note with { Kind = NoteKind.RepeatedRelease });
            }
        }
    }

    private void GatherFresh(OpenFile file)
    {
        foreach (var page in file.Buffered.Within(ExtentIndex.From(file.FirstFreshBlock)))
        {
            // The journal has a block from its start or not at all, so that replay never needs the block on disk.
            int start = page.JournalPosition == Page.NotJournaled ? 0 : page.FreshFrom;
            long offset = Blocks.ToBytes(page.Block) + start;
            int bytes = (int)Math.Min(Blocks.Size - start, file.Record.Size - offset);
            if (bytes <= 0)
            {
                continue;
            }

            _parts.Add(page.Memory.Slice(start, bytes));
            if (_notes is [.., ({ IsRelease: false } last, var parts)]
                && (last.Inode, last.OffsetBytes + last.LengthBytes) == (file.Inode, offset))
            {
                _notes[^1] = (last with { LengthBytes = last.LengthBytes + bytes }, parts + 1);
            }
            else
            {
                _notes.Add((new DataNote(file.Inode, offset, bytes, NoteKind.Carry), Parts: 1));
            }
        }
    }

    private void Write(ReadOnlySpan<byte> changes, DataSection section, int copies)
    {
        int blocks = JournalBlock.CountFor(changes.Length + _sectionBytes);
        Invariant.Assert(copies * blocks <= RoomBlocks && (_sectionBytes == 0 || TakesData));
        _encoder.Begin(_identity, _state.Head, _state.Records + 1, changes.Length + _sectionBytes, copies);
        for (int copy = 0; copy < copies; copy++)
        {
            Append(changes, section);
        }
    }

    private void Append(ReadOnlySpan<byte> changes, DataSection section)
    {
        _encoder.Append(changes);
        Span<byte> header = stackalloc byte[Math.Max(DataSection.HeaderBytes, DataNote.SizeBytes)];
        section.Write(header);
        _encoder.Append(header[..Math.Min(_sectionBytes, DataSection.HeaderBytes)]);
        int next = 0;
        foreach (var (note, parts) in _notes)
        {
            note.Write(header);
            _encoder.Append(header[..DataNote.SizeBytes]);
            for (int end = next + parts; next < end; next++)
            {
                _encoder.Append(_parts[next].Span);
            }
        }

        _encoder.End();
    }
}
