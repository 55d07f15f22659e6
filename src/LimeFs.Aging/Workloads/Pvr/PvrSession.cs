using LimeFs.Aging.Operations;
using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Workloads.Pvr;

/// <summary>One pass through a PVR workload. Writers and readers act in rounds, so a seed fixes every call.</summary>
internal sealed class PvrSession(PvrWorkload workload)
{
    private const int TruncateSteps = 8;

    private readonly Recorder _recorder = workload.Recorder;
    private readonly long _roundBytes = (long)workload.TurnWrites * workload.Recorder.WriteBytes;
    private readonly WorkloadScript _script = new();
    private readonly RecordingLibrary _library = new(workload.Recorder.DeletesOldest);
    private readonly Random _random = new(workload.Seed);

    // Apart from the other, so that adding readers changes no recording.
    private readonly Random _viewers = new(workload.Seed);
    private readonly Transfer?[] _writers = new Transfer?[workload.Recorder.Writers];
    private readonly Transfer?[] _readers = new Transfer?[workload.Readers];
    private readonly long[] _filesOfWriter = new long[workload.Recorder.Writers];
    private long _started;
    private long _finished;

    // Counts the recordings in progress at their final size: pvrsim makes room before it starts one.
    private long _storedBytes;

    private OperationKind ReadKind => workload.Verifies ? OperationKind.Verify : OperationKind.Read;

    public IEnumerable<Operation> Play() => _script.Play(Rounds(), _ => PlayRound());

    private IEnumerable<long> Rounds()
    {
        for (long round = 0; _finished < workload.Steps; round++)
        {
            yield return round;
        }
    }

    private void PlayRound()
    {
        for (var slot = 0; slot < _writers.Length; slot++)
        {
            if ((_writers[slot] ??= _started < workload.Steps ? Start(slot) : null) is { } writer && Write(writer))
            {
                Finish(writer);
                _writers[slot] = null;
            }
        }

        for (var slot = 0; slot < _readers.Length; slot++)
        {
            PlayBack(slot);
        }

        if (_finished == workload.Steps)
        {
            StopReaders(_ => true);
            _library.All.ToList().ForEach(Verify);
        }
    }

    private Transfer Start(int slot)
    {
        var sizeBytes = _recorder.FileSizes.Draw(_random);
        var popularity = Math.Max(1, (int)Math.Round(_random.NextNormal(55, 15)));
        var storedBytes = Blocks.ToBytes(Blocks.Covering(sizeBytes) + Blocks.Covering(IndexBytesAt(sizeBytes)));
        var recording = new Recording(_started, PathOfNext(slot), sizeBytes, storedBytes, popularity);
        for (_storedBytes += storedBytes; _storedBytes > workload.BudgetBytes && _library.All.Count > 0;)
        {
            Delete(_library.TakeNextToDelete(_started));
        }

        _started++;
        return new Transfer(recording, _script.Open(OperationKind.Create, recording.Path))
        {
            Index = _recorder.IndexBytesPerWrite > 0 ? _script.Open(OperationKind.Create, recording.IndexPath) : null,
            Follower = _recorder.HasFollower && slot == 0 ? _script.Open(OperationKind.Open, recording.Path) : null,
        };
    }

    private TreePath PathOfNext(int slot) => TreePath.Of(_recorder switch
    {
        { Removal: Removal.RenameFolder } => $"{_started:D6}.rec/00001.ts",
        { FilesPerFolder: > 0 } =>
            $"{_filesOfWriter[slot]++ / _recorder.FilesPerFolder:D4}/camera{slot + 1}/{_started:D6}.mp4",
        _ => $"{_started:D6}.ts",
    });

    /// <summary>Writes one round's share, and tells whether the recording is whole.</summary>
    private bool Write(Transfer writer)
    {
        // The first round is short, so that even a run in long rounds shows a stream while it is still small.
        var from = writer.DoneBytes;
        var wantedBytes = from == 0 ? _recorder.WriteBytes : _roundBytes;
        var to = writer.DoneBytes = Math.Min(writer.Recording.SizeBytes, from + wantedBytes);
        _script.Add(Operation.Transfer(OperationKind.Write, writer.Handle, from, to - from, _recorder.WriteBytes));
        if (writer.Index is { } index)
        {
            var (indexFrom, indexBytes) = (IndexBytesAt(from), IndexBytesAt(to) - IndexBytesAt(from));
            _script.Add(
                Operation.Transfer(OperationKind.Write, index, indexFrom, indexBytes, _recorder.IndexBytesPerWrite));
        }

        if (IsDue(_recorder.SyncWrites, from, to))
        {
            _script.Add(OperationKind.Fdatasync, writer.Handle);
        }

        if (IsDue(_recorder.StatfsWrites, from, to))
        {
            _script.Add(new Operation(OperationKind.Statfs));
        }

        if (writer.Follower is { } follower)
        {
            _script.Add(Operation.Transfer(ReadKind, follower, from, to - from, _recorder.WriteBytes));
        }

        return to == writer.Recording.SizeBytes;
    }

    private bool IsDue(long everyWrites, long fromBytes, long toBytes)
    {
        var periodBytes = everyWrites * _recorder.WriteBytes;
        return everyWrites > 0 && fromBytes / periodBytes != toBytes / periodBytes;
    }

    private long IndexBytesAt(long sizeBytes) =>
        (sizeBytes + _recorder.WriteBytes - 1) / _recorder.WriteBytes * _recorder.IndexBytesPerWrite;

    private void Finish(Transfer writer)
    {
        if (_recorder.RewrittenBytes > 0)
        {
            var lengthBytes = Math.Min(_recorder.RewrittenBytes, writer.DoneBytes);
            _script.Add(Operation.Transfer(OperationKind.Write, writer.Handle, 0, lengthBytes, _recorder.WriteBytes));
        }

        if (_recorder.SyncsAtClose)
        {
            _script.Add(OperationKind.Fsync, writer.Handle);
            _script.Add(Operation.On(OperationKind.Syncparent, writer.Recording.Path));
        }

        foreach (var handle in new[] { writer.Handle, writer.Index, writer.Follower }.OfType<long>())
        {
            _script.Add(OperationKind.Close, handle);
        }

        _library.Add(writer.Recording);
        _finished++;
        _script.Add(Operation.Step);
    }

    private void PlayBack(int slot)
    {
        if (_readers[slot] is not { } reader)
        {
            var chosen = _library.All.Count > 0 ? _library.All[_viewers.Next(_library.All.Count)] : null;
            _readers[slot] = chosen is null
                ? null
                : new Transfer(chosen, _script.Open(OperationKind.Open, chosen.Path));
            return;
        }

        var lengthBytes = Math.Min(_roundBytes, reader.Recording.SizeBytes - reader.DoneBytes);
        _script.Add(Operation.Transfer(ReadKind, reader.Handle, reader.DoneBytes, lengthBytes, _recorder.WriteBytes));
        reader.DoneBytes += lengthBytes;
        if (reader.DoneBytes == reader.Recording.SizeBytes)
        {
            StopReaders(other => other == reader);
        }
    }

    private void StopReaders(Func<Transfer, bool> stops)
    {
        for (var slot = 0; slot < _readers.Length; slot++)
        {
            if (_readers[slot] is { } reader && stops(reader))
            {
                _script.Add(OperationKind.Close, reader.Handle);
                _readers[slot] = null;
            }
        }
    }

    private void Verify(Recording recording)
    {
        if (workload.Verifies)
        {
            Verify(recording.Path, recording.SizeBytes);
            if (_recorder.IndexBytesPerWrite > 0)
            {
                Verify(recording.IndexPath, IndexBytesAt(recording.SizeBytes));
            }
        }
    }

    private void Verify(TreePath path, long sizeBytes)
    {
        var handle = _script.Open(OperationKind.Open, path);
        _script.Add(Operation.Transfer(OperationKind.Verify, handle, 0, sizeBytes));
        _script.Add(OperationKind.Close, handle);
    }

    private void Delete(Recording recording)
    {
        StopReaders(reader => reader.Recording == recording);
        Verify(recording);
        _storedBytes -= recording.StoredBytes;
        switch (_recorder.Removal)
        {
            case Removal.UnlinkThenTruncate:
                var unlinked = _script.Open(OperationKind.Update, recording.Path);
                _script.Unlink(recording.Path);
                for (var step = TruncateSteps - 1; step >= 0; step--)
                {
                    _script.Add(Operation.Truncate(unlinked, recording.SizeBytes / TruncateSteps * step));
                }

                _script.Add(OperationKind.Close, unlinked);
                break;
            case Removal.TruncateThenUnlink:
                var emptied = _script.Open(OperationKind.Update, recording.Path);
                _script.Add(Operation.Truncate(emptied, 0));
                _script.Add(OperationKind.Close, emptied);
                _script.Unlink(recording.Path);
                break;
            case Removal.RenameFolder:
                var (folder, doomed) = (recording.Path.Parent, TreePath.Of($"{recording.Number:D6}.del"));
                _script.RenameFolder(folder, doomed);
                _script.Unlink(recording.Path.Moved(folder, doomed));
                _script.Unlink(recording.IndexPath.Moved(folder, doomed));
                break;
            default:
                _script.Unlink(recording.Path);
                break;
        }
    }

    private sealed class Transfer(Recording recording, long handle)
    {
        public Recording Recording => recording;

        public long Handle => handle;

        public long? Index { get; init; }

        public long? Follower { get; init; }

        public long DoneBytes { get; set; }
    }
}
