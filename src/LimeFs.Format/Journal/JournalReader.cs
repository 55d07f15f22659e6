using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>Decides which records count: those since the checkpoint, then older ones with data still needed.</summary>
internal sealed class JournalReader(JournalScanner scanner, Superblock superblock, bool takesStrandedData)
{
    // A flushed record is looked for up to 8 MiB past a bad one: many times what one fault takes.
    private const long GapBlocks = 2048;

    // Small files take a block each in memory, and far less in a record.
    private const long SpareDataBlocks = 16_384;

    private readonly JournalState _start = superblock.JournalState;
    private readonly List<(DataNote Note, ReadOnlyMemory<byte> Bytes)> _notes = [];
    private readonly JournaledData _data = new(superblock.Journal.Length + SpareDataBlocks);

    private readonly JournalGaps _gaps = new();

    // What the first record repeats of the last one before the checkpoint.
    private List<DataNote> _repeatedAtHead = [];
    private long _changeBytes;
    private string? _damage;

    private List<DataNote> Repeats =>
        [.. _notes.Select(note => note.Note).Where(note => note.Kind == NoteKind.RepeatedRelease)];

    public JournalContents Read()
    {
        List<JournalRecord> records = [];
        List<JournalRecord> stranded = [];
        var (end, next, tail) = (_start.Head, _start.Records + 1, _start.Tail);
        long appliedEnd = end;
        long gapBlocks = superblock.IsFormat2 ? GapBlocks : long.MaxValue;
        var lap = new BlockRange(end, superblock.Journal.Length);
        foreach (var (position, whole) in scanner.Scan(lap, next, gapBlocks))
        {
            if (Decode(position, whole, out var section) is not { } record || section?.IsOfCheckpoint == true)
            {
                continue;
            }

            bool follows = IsAt(end, position, whole) && record.Sequence == (position == end ? next : next + 1);
            (follows ? records : stranded).Add(record);
            (end, next) = follows ? (position + whole.Parts, record.Sequence + 1) : (end, next);
            if (follows || (takesStrandedData && record.FlushedSequence >= next))
            {
                _repeatedAtHead = IsAt(_start.Head, position, whole) ? Repeats : _repeatedAtHead;
                if (!IsAt(appliedEnd, position, whole))
                {
                    _gaps.Blocks += position - appliedEnd;
                    Repeats.ForEach(_data.Supersede);
                }

                _gaps.ChangedInodes.UnionWith(follows ? [] : InodesOf(record).Select(change => change.Key.Inode));
                ApplyNotes(_data, record);
                appliedEnd = position + whole.Parts;
                tail = Math.Max(tail, section?.Tail ?? 0);
            }
        }

        if (scanner.FlushedSequence >= next)
        {
            _damage ??= $"journal record {next} was flushed and is now bad";
        }

        // The block at which the run stops may hold a flushed record that the device would not give.
        if (scanner.BreakOf.GetValueOrDefault(end, end) is var stop && scanner.Unreadable.Contains(stop))
        {
            _damage = $"journal block {JournalBlock.AddressOf(stop, superblock)} cannot be read";
        }

        ReadOlderData(tail);
        _damage ??= _data.HasOverflowed ? "the journal is malformed: it holds more file data than it can" : null;
        return new JournalContents(records, stranded, _damage) { Data = _data, Gaps = _gaps };
    }

    // A record that says the one before it was not yet durable is that one's double, and can replace it.
    private static bool IsAt(long expected, long position, JournalBlock record) =>
        position == expected || (record.FlushedSequence == record.Sequence - 2 && position == expected + record.Parts);

    private static IEnumerable<ItemChange> InodesOf(JournalRecord record) =>
        record.Changes.Where(change => change is { Key.Kind: ItemKind.Inode, IsDeletion: false });

    // They were flushed before the checkpoint, so none of them can be torn.
    private void ReadOlderData(long tail)
    {
        var older = _data.StartEarlier();
        var (end, appliedEnd) = (tail, tail);
        var positions = BlockRange.Between(tail, _start.Head);
        foreach (var (position, whole) in scanner.Scan(positions, firstSequence: 1, gapBlocks: long.MaxValue))
        {
            if (whole.Sequence <= _start.Records && Decode(position, whole, out _) is { } record)
            {
                if (!IsAt(appliedEnd, position, whole))
                {
                    _gaps.OlderBlocks += position - appliedEnd;
                    Repeats.ForEach(note => older.Data.Apply(note, [], record: default));
                }

                ApplyNotes(older.Data, record);
                appliedEnd = position + whole.Parts;
                end = IsAt(end, position, whole) ? appliedEnd : end;
            }
        }

        if (end < _start.Head)
        {
            long address = JournalBlock.AddressOf(end, superblock);
            _damage ??= $"the journal record in block {address} was flushed and is now bad";
            _gaps.OlderUptimeMilliseconds = LatestUptimeBefore(end);
        }

        if (appliedEnd < _start.Head)
        {
            _gaps.OlderBlocks += _start.Head - appliedEnd;
            _repeatedAtHead.ForEach(note => older.Data.Apply(note, [], record: default));
        }

        older.Join();
    }

    // Each commit takes all that was written until then, so what a later record carried is younger than any stamp here.
    private long LatestUptimeBefore(long end)
    {
        long latest = 0;
        long lapStart = Math.Max(0, _start.Head - superblock.Journal.Length);
        var before = BlockRange.Between(Math.Max(lapStart, end - (2 * GapBlocks)), end);
        foreach (var (position, whole) in scanner.Scan(before, firstSequence: 1, gapBlocks: long.MaxValue))
        {
            if (whole.Sequence <= _start.Records && Decode(position, whole, out _) is { } record)
            {
                var stamps = InodesOf(record).Select(put => InodeRecord.Read(put.Value.Span).WrittenUptimeMilliseconds);
                latest = stamps.Append(latest).Max();
            }
        }

        return latest;
    }

    private void ApplyNotes(JournaledData data, JournalRecord record)
    {
        foreach (var (note, bytes) in _notes.Where(note => note.Note.Kind != NoteKind.RepeatedRelease))
        {
            data.Apply(note, bytes.Span, record.Place);
        }
    }

    /// <summary>Leaves the record's notes in <see cref="_notes"/>. Null if it is malformed.</summary>
    private JournalRecord? Decode(long position, JournalBlock whole, out DataSection? section)
    {
        int changeBytes = ItemChange.MeasureAll(whole.Payload.Span);
        var rest = whole.Payload[changeBytes..];
        _notes.Clear();
        section = superblock.IsFormat2 ? DataSection.Read(rest, _notes) : null;
        _changeBytes += position >= _start.Head ? changeBytes : 0;
        bool isWithinLimit = _changeBytes <= Blocks.ToBytes(Superblock.MaxJournalBlocks);
        var changes = isWithinLimit ? ItemChange.ReadAll(whole.Payload[..changeBytes].ToArray()) : null;
        bool IsValid(ItemChange change) => change.IsDeletion
            || ItemRules.FindDamage(BlockType.IFile, change.Key, change.Value.Span, superblock) is null;
        if ((section is null && !rest.IsEmpty) || section?.Tail > position || changes?.TrueForAll(IsValid) != true)
        {
            _damage ??= $"journal record {whole.Sequence} is malformed";
            return null;
        }

        var place = new BlockRange(JournalBlock.AddressOf(position, superblock), whole.Parts);
        var notes = _notes.Select(note => note.Note).Where(note => note.Kind != NoteKind.RepeatedRelease);
        return new JournalRecord(whole.Sequence, whole.FlushedSequence, place, changes) { Notes = [.. notes] };
    }
}
