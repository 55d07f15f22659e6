using LimeFs.Core.Disk;
using LimeFs.Core.Queries;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Core.Health;

/// <summary>
/// It sees to what errors leave to do, on a thread that only a first error starts. Its invariants:
/// <list type="bullet">
/// <item>Nobody who meets an error waits for it.</item>
/// <item>It writes nothing to a volume that is read-only by request, and to a failed one only the record, once.</item>
/// </list>
/// </summary>
internal sealed class HealthKeeper : IDisposable
{
    // A failing disk has errors by the hundred, and better things to do than to count them.
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(5);

    private readonly Drive _drive;
    private readonly WriteBackScheduler _scheduler;
    private readonly CopyMender _mender;
    private readonly PathSearch _paths;
    private readonly TimeProvider _clock;
    private readonly BackgroundWorker _worker;
    private readonly ILock _tending;
    private readonly CancellationTokenSource _stopping = new();
    private HealthRecord _stored = HealthRecord.Empty;
    private HealthRecord _tended = HealthRecord.Empty;
    private bool _hasToldFailure;
    private long? _tendedTimestamp;

    public HealthKeeper(
        Drive drive, WriteBackScheduler scheduler, CopyMender mender, PathSearch paths, VolumeOptions options)
    {
        (_drive, _scheduler, _mender, _paths, _clock) = (drive, scheduler, mender, paths, options.Clock);
        _worker = new BackgroundWorker("limefs-health", TendIfDue, drive.Health, options.Platform);
        _tending = options.Platform.NewLock();
    }

    /// <summary>It changes in an I/O slot.</summary>
    public bool MayWrite { get; set; }

    private DamageLedger Ledger => _drive.Health.Ledger;

    private bool HasWork => !ReferenceEquals(_tended, Ledger.Record) || !Ledger.BadCopies.IsEmpty;

    /// <summary>Reads the stored record, before recovery adds to it.</summary>
    public void Load()
    {
        _stored = _tended = HealthStore.Read(_drive, _scheduler.Superblock);
        Ledger.Update(_ => _stored);
    }

    public void Wake() => _worker.Wake();

    /// <summary>From now on it works unasked.</summary>
    public void Start()
    {
        _worker.Enable();
        if (HasWork)
        {
            Wake();
        }
    }

    /// <summary>Does all that is left, and stores the record. The caller holds no I/O slot.</summary>
    public void Tend(CancellationToken cancellation = default)
    {
        using (_tending.Hold())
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
        var health = _drive.Health;
        if (ReferenceEquals(_stored, Ledger.Record) || !_scheduler.Superblock.IsFormat2)
        {
            return;
        }

        using var ioSlot = _scheduler.TakeIoSlot(IoPriority.WriteBack);
        if (!MayWrite || _hasToldFailure)
        {
            return;
        }

        try
        {
            var record = Ledger.Record;
            _hasToldFailure = health.Failure is not null && record.Failure is not null;
            HealthStore.Write(_drive, _scheduler.Superblock, _stored = record);
        }
        catch (IOException error)
        {
            health.Fail(error);
        }
    }

    public void Stop()
    {
        _stopping.Cancel();
        _worker.Stop();
    }

    public void Dispose() => Stop();

    private TimeSpan TendIfDue()
    {
        if (_drive.Health.Failure is null && _tendedTimestamp is { } last
            && Pause - _clock.GetElapsedTime(last) is { Ticks: > 0 } left)
        {
            return HasWork ? left : Timeout.InfiniteTimeSpan;
        }

        try
        {
            // First, since finding names may take long, and a failed volume is soon unplugged.
            if (_drive.Health.Failure is not null)
            {
                Store();
            }

            Tend(_stopping.Token);
        }
        catch (OperationCanceledException)
        {
            // Closing does the rest.
        }

        _tendedTimestamp = _clock.GetTimestamp();
        return Timeout.InfiniteTimeSpan;
    }

    private void MendCopies(CancellationToken cancellation)
    {
        foreach (var (place, (tree, read)) in Ledger.BadCopies)
        {
            cancellation.ThrowIfCancellationRequested();
            Ledger.BadCopies.TryRemove(place, out _);
            try
            {
                _mender.Mend(_mender.TreeOf(tree), read.Link, read);
            }
            catch (FileSystemException)
            {
                // It has been logged, and the next read of the node brings it up again.
            }
        }
    }

    private void NameFiles(CancellationToken cancellation)
    {
        var files = Ledger.Record.Files.Values;
        List<long> nameless = [.. files.Where(file => file.Path is null).Select(file => file.Inode)];
        var paths = _paths.Find(nameless, cancellation);
        foreach (long inode in nameless)
        {
            byte[] path = paths.GetValueOrDefault(inode, []);
            Ledger.Update(record => record.Files.TryGetValue(inode, out var file)
                ? record with { Files = record.Files.SetItem(inode, file with { Path = path }) }
                : record);
            string name = path.Length > 0 ? NameText.ForTerminal(path) : $"inode {inode}, which has no name,";
            _drive.Health.Log($"{name} is damaged; 'limefs status' tells where");
        }
    }
}
