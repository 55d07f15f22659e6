using LimeFs.Core.Operations;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Control;

namespace LimeFs.Core.Retention;

/// <summary>
/// The retention layer's door: it keeps the rules, and enforces them on a thread that only a first rule starts. Its invariants:
/// <list type="bullet">
/// <item>Nothing goes that <see cref="Guard"/> has not let go in the same hold of the volume lock. The census only says where to look.</item>
/// <item>It holds no lock while it waits for an I/O slot, and never waits for the kernel. So a writer that lacks room can do its work.</item>
/// <item>With nothing due its thread sleeps, and it changes nothing on an idle volume.</item>
/// </list>
/// </summary>
internal sealed class Retainer : IDisposable
{
    private const int FilesPerLogLine = 10_000;

    // With burst=, how long a file may outstay its age before the disk is woken for it.
    private const long BurstPatienceMilliseconds = TimeSpan.MillisecondsPerHour;

    private readonly Engine _engine;
    private readonly AgeClock _clock;
    private readonly RuleBook _book;
    private readonly RulePlaces _places;
    private readonly BackgroundWorker _worker;
    private readonly CancellationTokenSource _stopping = new();
    private bool _isStarted;
    private volatile bool _isAskedFor;

    // Under the volume lock: when the thread will wake by itself.
    private long _sleepsUntilUptime;

    // Under the volume lock: when it will next delete, unless it is asked.
    private long _wakeUptime;

    // Under the volume lock. It works out its next waking last, so until then no change need wake it, least of all its own.
    private bool _isWorking;

    public Retainer(Engine engine)
    {
        _engine = engine;
        var store = new RuleStore(engine.Catalog);
        _clock = new AgeClock(engine, store);
        _book = new RuleBook(engine, store, _clock) { Changed = NoteChange };
        _places = new RulePlaces(engine, store, _book);
        Reaper = new Reaper(engine, store, _clock, _book, _places);
        Reporter = new RuleReporter(engine, _clock, _book, _places);
        Previewer = new RulePreviewer(engine, _book, this);
        Editor = new RuleEditor(engine, store, _clock, _book, _places, this);
        _worker = new BackgroundWorker("limefs-retain", DoWhatIsDue, engine.Drive.Health);
        engine.Changes.RoomMaker = new RoomMaker(engine, _book, Reaper, _worker);
    }

    public RuleEditor Editor { get; }

    public RulePreviewer Previewer { get; }

    /// <summary>How often its thread has woken.</summary>
    public long Passes { get; private set; }

    public Reaper Reaper { get; }

    public RuleReporter Reporter { get; }

    /// <summary>Null while no rule has needed it.</summary>
    public Census? Census => _book.Census;

    private bool IsBurst => _engine.Options.BurstBytes > 0;

    private bool IsWritable => _engine.Drive.Health is { IsReadOnly: false, Failure: null };

    /// <summary>The volume has turned writable, or the rules have changed.</summary>
    public void Resume()
    {
        using (_engine.VolumeLock.Enter())
        {
            _isAskedFor = true;
            if (_book.Rules.Count > 0 && _engine.Options.BackgroundWork && !_isStarted && !_stopping.IsCancellationRequested)
            {
                _isStarted = true;
                _worker.Start();
            }
        }

        _worker.Wake();
    }

    /// <summary>The volume is about to turn read-only: the time from here on can be credited only with a mark.</summary>
    public void Suspend()
    {
        try
        {
            if (IsWritable && _book.HasRules)
            {
                Reaper.Log();
                ReadClock();
                _clock.Store(isForced: true);
            }
        }
        catch (FileSystemException)
        {
            // Ages will count less.
        }
    }

    /// <summary>Returns once the rules' totals are known.</summary>
    public void AwaitCount()
    {
        if (_book.HasRules)
        {
            _book.Census!.Finish();
            ReadClock();
            _places.Refresh();
        }
    }

    /// <summary>Deletes all that is due. Without background work, only this and a lack of room delete.</summary>
    public void Enforce()
    {
        if (!_book.HasRules)
        {
            return;
        }

        var census = _book.Census!;
        ReadClock();
        _places.Refresh();
        for (long deleted = 0; !_stopping.IsCancellationRequested;)
        {
            // The order in which files were made is known before they are counted.
            bool wasCounted = _engine.VolumeLock.Run(() => census.IsComplete);
            if (IsWritable && Reaper.DeleteOne(Need.Routine, _stopping.Token))
            {
                _engine.Scheduler.Pause();
                if (++deleted % FilesPerLogLine == 0)
                {
                    Reaper.Log();
                }
            }
            else if (wasCounted)
            {
                break;
            }
            else
            {
                census.Advance();
            }
        }

        Reaper.Log();
        if (IsWritable && _engine.VolumeLock.Run(() => _engine.Scheduler.LatestEpoch > _engine.Catalog.Log.DurableEpoch))
        {
            _clock.Store();
        }
    }

    /// <summary>Reads the machine's clocks. If ages have leapt, files that were too young are looked at again.</summary>
    public void ReadClock()
    {
        if (_clock.Read())
        {
            _engine.VolumeLock.Run(() => _book.Loosen(Holds.Young));
            _worker.Wake();
        }
    }

    public void Stop()
    {
        using (_engine.VolumeLock.Enter())
        {
            _stopping.Cancel();
        }

        _worker.Stop();
    }

    public void Dispose() => Stop();

    // Under the volume lock, in every write.
    private void NoteChange(bool isDiskAwake)
    {
        if (!_isStarted || _worker.IsWoken || _book.Rules.Count == 0)
        {
            return;
        }

        long due = _book.ChooserIfReady?.DueUptime() ?? 0;
        bool isDueNow = (isDiskAwake || !IsBurst) && (due <= _clock.Uptime || _clock.IsStale || _book.HasMoved);
        bool isSooner = Postponed(due) < _wakeUptime || Reaper.NextRepeatUptime < _sleepsUntilUptime;
        if (isDueNow || (!_isWorking && isSooner))
        {
            _isAskedFor |= isDueNow;
            _worker.Wake();
        }
    }

    /// <summary>When work that is due then is done at the latest.</summary>
    private long Postponed(long dueUptime) => IsBurst && dueUptime != long.MaxValue ? Math.Max(dueUptime, _clock.Uptime) + BurstPatienceMilliseconds : dueUptime;

    /// <summary>Returns how long to sleep.</summary>
    private TimeSpan DoWhatIsDue()
    {
        _engine.VolumeLock.Run(() => (_isWorking, Passes) = (true, Passes + 1));
        if (!IsBurst || _isAskedFor || _engine.VolumeLock.Run(() => _clock.Uptime >= _wakeUptime))
        {
            _isAskedFor = false;
            _engine.VolumeLock.Run(() => _wakeUptime = long.MaxValue);
            Enforce();

            // Left to its timer, the commit would wake the disk again. With a recorder at work, the next burst takes it along.
            if (IsBurst && IsWritable && _engine.VolumeLock.Run(() => _engine.Open.Files.WriterCount == 0))
            {
                _engine.Scheduler.Commit();
            }
        }

        Reaper.Log();
        Reaper.Repeat();
        return _engine.VolumeLock.Run(() =>
        {
            long due = IsWritable && _book.Rules.Count > 0 ? Postponed((IsBurst ? _book.ChooserIfReady : _book.Chooser)?.DueUptime() ?? 0) : long.MaxValue;
            _wakeUptime = IsBurst && IsWritable ? Math.Min(_wakeUptime, due) : due;
            long next = _sleepsUntilUptime = Math.Min(_wakeUptime, Reaper.NextRepeatUptime);
            _isWorking = false;
            return next == long.MaxValue ? Timeout.InfiniteTimeSpan : TimeSpan.FromMilliseconds(Math.Clamp(next - _clock.Uptime, 0, int.MaxValue));
        });
    }
}
