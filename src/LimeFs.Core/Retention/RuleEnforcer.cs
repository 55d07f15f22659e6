using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Control;

namespace LimeFs.Core.Retention;

/// <summary>Deletes what is due, on a thread that only a first rule starts, and that sleeps while nothing is.</summary>
internal sealed class RuleEnforcer : IDisposable
{
    private const int FilesPerLogLine = 10_000;

    // With burst=, how long a file may outstay its age before the disk is woken for it.
    private const long BurstPatienceMilliseconds = TimeSpan.MillisecondsPerHour;

    private readonly VolumeHealth _health;
    private readonly Catalog _catalog;
    private readonly OpenFileTable _files;
    private readonly WriteBackScheduler _scheduler;
    private readonly VolumeOptions _options;
    private readonly AgeClock _clock;
    private readonly RuleBook _book;
    private readonly RulePlaces _places;
    private readonly Reaper _reaper;
    private readonly BackgroundWorker _worker;
    private readonly CancellationTokenSource _stopping = new();
    private volatile bool _isAskedFor;

    // When the thread will wake by itself. The volume lock guards this and the next two.
    private long _sleepsUntilUptime;

    // When it will next delete, unless it is asked.
    private long _wakeUptime;

    // It works out its next waking last, so until then no change need wake it, least of all its own.
    private bool _isWorking;

    public RuleEnforcer(
        VolumeHealth health, Catalog catalog, OpenFileTable files, WriteBackScheduler scheduler,
        VolumeOptions options, AgeClock clock, RuleBook book, RulePlaces places, Reaper reaper)
    {
        (_health, _catalog, _files, _scheduler, _options) = (health, catalog, files, scheduler, options);
        (_clock, _book, _places, _reaper) = (clock, book, places, reaper);
        _worker = new BackgroundWorker("limefs-retain", DoWhatIsDue, health, options.Platform);
    }

    /// <summary>How often its thread has woken.</summary>
    public long Passes { get; private set; }

    private bool IsBurst => _options.BurstBytes > 0;

    private bool IsWritable => _health.IsWritable;

    /// <summary>The volume has turned writable, or the rules have changed.</summary>
    public void Resume()
    {
        using (_catalog.VolumeLock.Enter())
        {
            _isAskedFor = true;
            if (_book.Rules.Count > 0 && _options.BackgroundWork)
            {
                _worker.Enable();
            }
        }

        _worker.Wake();
    }

    /// <summary>The volume is about to turn read-only: the time from here on is credited only with a mark.</summary>
    public void Suspend()
    {
        try
        {
            if (IsWritable && _book.HasRules)
            {
                FlushLog();
                ReadClock();
                _clock.Store(isForced: true);
            }
        }
        catch (FileSystemException)
        {
            // Ages will count less.
        }
    }

    public void FlushLog() => _reaper.Log(isFinal: true);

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
            bool wasCounted = _catalog.VolumeLock.Run(() => census.IsComplete);
            if (IsWritable && _reaper.DeleteOne(Need.Routine, _stopping.Token))
            {
                _scheduler.Pause();
                if (++deleted % FilesPerLogLine == 0)
                {
                    _reaper.Log();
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

        _reaper.Log();
        if (IsWritable && _catalog.VolumeLock.Run(() => _scheduler.LatestEpoch > _catalog.Log.DurableEpoch))
        {
            _clock.Store();
        }
    }

    /// <summary>Reads the machine's clocks. If ages have leapt, files that were too young get another look.</summary>
    public void ReadClock()
    {
        if (_clock.Read())
        {
            _catalog.VolumeLock.Run(() => _book.Loosen(Protections.Young | Protections.Held));
            _worker.Wake();
        }
    }

    public void Stop()
    {
        _stopping.Cancel();
        _worker.Stop();
    }

    public void Dispose() => Stop();

    public void Wake() => _worker.Wake();

    /// <summary>A rule may have something new to do. This runs in every write.</summary>
    /// <param name="isDiskAwake">Whether data is going to the disk just now.</param>
    public void NoteChange(bool isDiskAwake)
    {
        VolumeLock.AssertHeld();
        if (!_worker.IsEnabled || _worker.IsWoken || _book.Rules.Count == 0)
        {
            return;
        }

        long due = _book.ChooserIfReady?.DueUptime() ?? 0;
        bool isDueNow = (isDiskAwake || !IsBurst) && (due <= _clock.Uptime || _clock.IsStale || _book.HasMoved);
        bool isSooner = Postponed(due) < _wakeUptime || _reaper.NextRepeatUptime < _sleepsUntilUptime;
        if (isDueNow || (!_isWorking && isSooner))
        {
            _isAskedFor |= isDueNow;
            _worker.Wake();
        }
    }

    /// <summary>When work that is due then is done at the latest.</summary>
    private long Postponed(long dueUptime) => IsBurst && dueUptime != long.MaxValue
        ? Math.Max(dueUptime, _clock.Uptime) + BurstPatienceMilliseconds
        : dueUptime;

    /// <summary>Returns how long to sleep.</summary>
    private TimeSpan DoWhatIsDue()
    {
        _catalog.VolumeLock.Run(() => (_isWorking, Passes) = (true, Passes + 1));
        if (!IsBurst || _isAskedFor || _catalog.VolumeLock.Run(() => _clock.Uptime >= _wakeUptime))
        {
            _isAskedFor = false;
            _catalog.VolumeLock.Run(() => _wakeUptime = long.MaxValue);
            Enforce();

            // On its timer, the commit would wake the disk again. With a recorder at work, the next burst takes it.
            if (IsBurst && IsWritable && _catalog.VolumeLock.Run(() => _files.WriterCount == 0))
            {
                _scheduler.Commit();
            }
        }

        _reaper.Log();
        _reaper.Repeat();
        return _catalog.VolumeLock.Run(PlanSleep);
    }

    private TimeSpan PlanSleep()
    {
        long due = IsWritable && _book.Rules.Count > 0
            ? Postponed((IsBurst ? _book.ChooserIfReady : _book.Chooser)?.DueUptime() ?? 0)
            : long.MaxValue;
        _wakeUptime = IsBurst && IsWritable ? Math.Min(_wakeUptime, due) : due;
        long next = _sleepsUntilUptime = Math.Min(_wakeUptime, _reaper.NextRepeatUptime);
        _isWorking = false;
        return next == long.MaxValue
            ? Timeout.InfiniteTimeSpan
            : TimeSpan.FromMilliseconds(Math.Clamp(next - _clock.Uptime, 0, int.MaxValue));
    }
}
