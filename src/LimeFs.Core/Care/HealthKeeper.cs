using LimeFs.Core.Disk;
using LimeFs.Core.Operations;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Core.Care;

/// <summary>
/// The top layer's door: it sees to what errors leave to do, on a thread that only a first error starts. Its invariants:
/// <list type="bullet">
/// <item>Nobody who meets an error waits for it.</item>
/// <item>It writes nothing to a volume that is read-only by request, and to a failed one only the record, once.</item>
/// </list>
/// </summary>
internal sealed class HealthKeeper : IDisposable
{
    // A failing disk has errors by the hundred, and better things to do than to count them.
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(5);

    private readonly Engine _engine;
    private readonly BackgroundWorker _worker;
    private readonly Lock _tending = new();
    private readonly Lock _starting = new();
    private readonly CancellationTokenSource _stopping = new();
    private HealthRecord _stored;
    private HealthRecord _tended;
    private bool _mayStart;
    private bool _hasToldFailure;
    private long? _tendedTimestamp;

    public HealthKeeper(Engine engine)
    {
        _engine = engine;
        _stored = _tended = HealthStore.Read(engine.Drive, engine.Scheduler.Superblock);
        _worker = new BackgroundWorker("limefs-health", TendIfDue, engine.Drive.Health);
        Ledger.Update(_ => _stored);
    }

    /// <summary>It changes in an I/O slot.</summary>
    public bool MayWrite { get; set; }

    private DamageLedger Ledger => _engine.Drive.Health.Ledger;

    private bool HasWork => !ReferenceEquals(_tended, Ledger.Record) || !Ledger.BadCopies.IsEmpty;

    /// <summary>From now on it works unasked.</summary>
    public void Start()
    {
        (_mayStart, Ledger.Changed) = (true, Wake);
        if (HasWork)
        {
            Wake();
        }
    }

    /// <summary>Does all that is left, and stores the record. The caller holds no I/O slot.</summary>
    public void Tend(CancellationToken cancellation = default)
    {
        lock (_tending)
        {
            MendCopies(cancellation);
            NameFiles(cancellation);
            _tended = Ledger.Record;
            Store();
        }
    }

    /// <summary>Only stores it. A failure has been logged.</summary>
    public void Store()
    {
        var health = _engine.Drive.Health;
        if (ReferenceEquals(_stored, Ledger.Record) || !_engine.Scheduler.Superblock.IsFormat2)
        {
            return;
        }

        using var ioSlot = _engine.Scheduler.TakeIoSlot(IoPriority.WriteBack);
        if (!MayWrite || _hasToldFailure)
        {
            return;
        }

        try
        {
            var record = Ledger.Record;
            _hasToldFailure = health.Failure is not null && record.Failure is not null;
            HealthStore.Write(_engine.Drive, _engine.Scheduler.Superblock, _stored = record);
        }
        catch (IOException error)
        {
            health.Fail(error);
        }
    }

    public void Stop()
    {
        lock (_starting)
        {
            (_mayStart, Ledger.Changed) = (false, null);
        }

        _stopping.Cancel();
        _worker.Stop();
    }

    public void Dispose() => Stop();

    private void Wake()
    {
        lock (_starting)
        {
            if (_mayStart)
            {
                _mayStart = false;
                _worker.Start();
            }
        }

        _worker.Wake();
    }

    private TimeSpan TendIfDue()
    {
        var clock = _engine.Options.Clock;
        if (_engine.Drive.Health.Failure is null && _tendedTimestamp is { } last && Pause - clock.GetElapsedTime(last) is { Ticks: > 0 } left)
        {
            return HasWork ? left : Timeout.InfiniteTimeSpan;
        }

        try
        {
            // First, since finding names may take long, and a failed volume is soon unplugged.
            if (_engine.Drive.Health.Failure is not null)
            {
                Store();
            }

            Tend(_stopping.Token);
        }
        catch (OperationCanceledException)
        {
            // Closing does the rest.
        }

        _tendedTimestamp = clock.GetTimestamp();
        return Timeout.InfiniteTimeSpan;
    }

    private void MendCopies(CancellationToken cancellation)
    {
        var mender = new CopyMender(_engine);
        foreach (var (place, (tree, read)) in Ledger.BadCopies)
        {
            cancellation.ThrowIfCancellationRequested();
            Ledger.BadCopies.TryRemove(place, out _);
            try
            {
                mender.Mend(mender.TreeOf(tree), read.Link, read);
            }
            catch (FileSystemException)
            {
                // It has been logged, and the next read of the node brings it up again.
            }
        }
    }

    private void NameFiles(CancellationToken cancellation)
    {
        List<long> nameless = [.. Ledger.Record.Files.Values.Where(file => file.Path is null).Select(file => file.Inode)];
        var paths = new PathSearch(_engine).Find(nameless, cancellation);
        foreach (long inode in nameless)
        {
            byte[] path = paths.GetValueOrDefault(inode, []);
            Ledger.Update(record => record.Files.TryGetValue(inode, out var file) ? record with { Files = record.Files.SetItem(inode, file with { Path = path }) } : record);
            _engine.Drive.Health.Log($"{(path.Length > 0 ? NameText.ForTerminal(path) : $"inode {inode}, which has no name,")} is damaged; 'limefs status' tells where");
        }
    }
}
