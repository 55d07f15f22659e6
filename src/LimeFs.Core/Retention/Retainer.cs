using LimeFs.Core.Operations;
using LimeFs.Core.WriteOut;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using Microsoft.Extensions.Logging;

namespace LimeFs.Core.Retention;

/// <summary>
/// The retention layer's door: it keeps the rules, and enforces them on a thread that only a first rule starts. Its invariants:
/// <list type="bullet">
/// <item>Nothing goes that <see cref="Guard"/> has not let go in the same hold of the gate. The census only says where to look.</item>
/// <item>It holds no lock while it waits for a turn, and never waits for the kernel. So a writer that lacks room can do its work.</item>
/// <item>With nothing due its thread sleeps, and it changes nothing on an idle volume.</item>
/// </list>
/// </summary>
internal sealed partial class Retainer : IRoomMaker, IDisposable
{
    private const int FilesPerLogLine = 10_000;

    // With burst=, how long a file may outstay its age before the disk is woken for it.
    private const long BurstPatienceMilliseconds = TimeSpan.MillisecondsPerHour;

    private readonly Engine _engine;
    private readonly RuleStore _store;
    private readonly AgeClock _clock;
    private readonly RuleBook _book;
    private readonly RulePlaces _places;
    private readonly Sleeper _worker;
    private readonly CancellationTokenSource _stopping = new();
    private bool _isStarted;
    private volatile bool _isAskedFor;

    // Under the gate: when the thread will wake by itself.
    private long _wakeUptime;

    public Retainer(Engine engine)
    {
        _engine = engine;
        _store = new RuleStore(engine.Catalog);
        _clock = new AgeClock(engine, _store);
        _book = new RuleBook(engine, _store, _clock) { Changed = NoteChange };
        _places = new RulePlaces(engine, _store, _book);
        Reaper = new Reaper(engine, _store, _clock, _book, _places);
        Reporter = new RuleReporter(engine, _clock, _book, _places, Reaper);
        _worker = new Sleeper("limefs-retain", DoWhatIsDue, engine.Drive.Health);
        engine.Changes.RoomMaker = this;
    }

    public Reaper Reaper { get; }

    public RuleReporter Reporter { get; }

    /// <summary>Null while no rule has needed it.</summary>
    public Census? Census => _book.Census;

    private bool IsBurst => _engine.Options.BurstBytes > 0;

    private bool IsWritable => _engine.Drive.Health is { IsReadOnly: false, Failure: null };

    private bool HasRules => _engine.Gate.Run(() => _book.Rules.Count > 0);

    /// <summary>Reads the rules, after recovery and before any change. What cannot be read deletes nothing.</summary>
    public void Load()
    {
        var folders = !_engine.Open.Inodes.AreLong ? [] : TryRead(() =>
        {
            _clock.Load();
            return _store.ReadFolders();
        });
        if (folders is null)
        {
            LogUnreadable(_engine.Options.Logger, "The list of rules cannot be read, so none deletes anything.");
        }

        foreach (long folder in folders ?? [])
        {
            // A folder that has been removed stays listed until the next rule is set.
            List<StoredRule> found = TryRead<List<StoredRule>>(() =>
                _engine.Open.Inodes.TryGet(folder, out var record) && record is { Type: FileType.Directory, Links: > 0 } ? [_store.ReadRule(folder)] : [])
                ?? [new StoredRule(folder, Terms: null, Setter.Root)];
            _engine.Gate.Run(() => found.ForEach(rule => _book.Enter(folder, rule)));
            if (found is [{ Terms: null }])
            {
                LogUnreadable(_engine.Options.Logger, "A rule cannot be read, so nothing in its folder is deleted.");
            }
        }
    }

    /// <summary>The volume has turned writable, or the rules have changed.</summary>
    public void Resume()
    {
        using (_engine.Gate.Enter())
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
            if (IsWritable && HasRules)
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

    /// <summary>Sets a folder's rule, or with null removes it. It returns once that is durable.</summary>
    public void Set(long folder, RetentionRule? terms, Setter setter)
    {
        _engine.Changes.Change(() =>
        {
            var rule = Propose(folder, terms, setter);
            _store.WriteRule(folder, rule, [.. _book.Rules.Keys.Where(other => other != folder), .. rule is null ? [] : new[] { folder }]);
            _book.Enter(folder, rule);
        });
        ReadClock();
        _clock.Store(isForced: true);
        _engine.Scheduler.Commit();
        _places.Refresh();
        Resume();
    }

    /// <summary>What <see cref="Set"/> would delete at once in the folder's tree. Without its rule, a rule above may.</summary>
    public RulePreview Preview(long folder, RetentionRule? terms, Setter setter)
    {
        var proposed = _engine.Gate.Run(() => Propose(folder, terms, setter));
        var preview = RulePreview.Nothing;
        if (terms?.HasLimit != true && _engine.Gate.Run(() => _book.Rules.Keys.All(other => other == folder)))
        {
            return preview;
        }

        Count(_engine.Gate.Run(_book.StartCensus));
        ReadClock();
        var chooser = _engine.Gate.Run(() => new Chooser(
            _engine, _store, _clock, new RuleSet(_book.Census!, [.. _book.Rules.Values.Where(rule => rule.Folder != folder), .. proposed is null ? [] : new[] { proposed }])));
        bool Step()
        {
            bool isDue = chooser.Step(Need.Routine, out var choice);
            if (choice is not null)
            {
                bool isInside = Guard.Ancestry(_engine, choice.Shelf.Directory).Any(above => above.Inode == folder);
                long bytes = Blocks.ToBytes(chooser.Imagine(choice));
                preview = isInside ? preview.With(choice.Entry.Name, bytes, choice.Record.ModifiedNanoseconds) : preview;
            }

            return isDue;
        }

        while (true)
        {
            try
            {
                if (!_engine.Gate.Run(Step))
                {
                    return preview;
                }
            }
            catch (FileSystemException) when (chooser.Latest is var (rule, shelf))
            {
                // Its folder has gone meanwhile, or is damaged.
                rule.Forget(shelf);
            }

            _engine.Gate.LetOthersIn();
        }
    }

    /// <summary>Returns once the rules' totals are known.</summary>
    public void AwaitCount()
    {
        if (HasRules)
        {
            Count(_book.Census!);
            ReadClock();
            _places.Refresh();
        }
    }

    /// <summary>Deletes all that is due. Without background work, only this and a lack of room delete.</summary>
    public void Enforce()
    {
        if (!HasRules)
        {
            return;
        }

        var census = _book.Census!;
        ReadClock();
        _places.Refresh();
        for (long deleted = 0; !_stopping.IsCancellationRequested;)
        {
            // The order of files is known before their sizes are, and keeping space free needs no more.
            bool wasCounted = _engine.Gate.Run(() => census is { IsListed: true, IsCounted: true });
            if (IsWritable && Reaper.DeleteOne(Need.Routine, _stopping.Token))
            {
                _engine.Scheduler.Pause();
                if (++deleted % FilesPerLogLine == 0)
                {
                    Reaper.Log();
                    Reaper.Repeat();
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
        if (IsWritable && _engine.Gate.Run(() => _engine.Scheduler.LatestEpoch > _engine.Catalog.Log.DurableEpoch))
        {
            _clock.Store();
        }
    }

    public bool MakeRoom(bool isFull, ref long deletionsSeen)
    {
        if (!HasRules)
        {
            return false;
        }

        // What another thread has deleted since the caller last looked may be enough.
        long Deletions() => _engine.Gate.Run(() => Reaper.Tally.Values.Sum(tally => tally.Files));
        bool hasFreed = deletionsSeen >= 0 && Deletions() != deletionsSeen;
        for (var census = _book.Census!; !hasFreed; census.Advance())
        {
            var (isListed, isCounted) = _engine.Gate.Run(() => (census.IsListed, census.IsCounted));
            hasFreed = isListed && Reaper.DeleteOne(isFull ? Need.Full : Need.Room);
            if (hasFreed || !isFull || (isListed && isCounted))
            {
                break;
            }
        }

        deletionsSeen = Deletions();
        _worker.Wake();
        return hasFreed;
    }

    public void Reserve(long inode, BlockRange range)
    {
        long blocks = range.Length;
        long Lacking() => _engine.Gate.Run(() => blocks - _engine.Catalog.Budget.Offer(_engine.Open.Orphans.ReclaimableBlocks).AvailableBlocks);
        if (!_engine.Gate.Run(() => _book.Rules.Values.Any(rule => rule.Terms?.KeepFree is not null)) || Lacking() <= 0)
        {
            return;
        }

        blocks -= _engine.Gate.Run(() => _engine.Catalog.Extents.Within(inode, range).Sum(extent => extent.Length));

        // A mistyped size must not cost all footage, only to fail in the end. So it is tried in thought first.
        var census = _book.Census!;
        while (!_engine.Gate.Run(() => census.IsListed))
        {
            census.Advance();
        }

        var chooser = _engine.Gate.Run(() => new Chooser(_engine, _store, _clock, new RuleSet(census, _book.Rules.Values)));
        for (long lacking = Lacking(); lacking > 0; _engine.Gate.LetOthersIn())
        {
            lacking -= _engine.Gate.Run(() => !chooser.Step(Need.Full, out var choice)
                ? throw new FileSystemException(Errno.NoSpace, "the volume would lack room even without all that its rules may delete")
                : choice is null ? 0 : chooser.Imagine(choice));
        }

        while (Lacking() > 0 && Reaper.DeleteOne(Need.Full))
        {
            _engine.Scheduler.Pause();
        }

        _worker.Wake();
    }

    public void NoteChange() => NoteChange(isDiskAwake: false);

    public void Stop()
    {
        using (_engine.Gate.Enter())
        {
            _stopping.Cancel();
        }

        _worker.Stop();
    }

    public void Dispose() => Stop();

    [LoggerMessage(Level = LogLevel.Warning, Message = "{Problem} Run 'limefs fsck', and set it again with 'limefs retain'.")]
    private static partial void LogUnreadable(ILogger logger, string problem);

    private T? TryRead<T>(Func<T?> read)
        where T : class
    {
        try
        {
            return _engine.Gate.Run(read);
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private StoredRule? Propose(long folder, RetentionRule? terms, Setter setter)
    {
        var record = _engine.Open.Inodes.Get(folder);
        string? refusal =
            !_engine.Open.Inodes.AreLong ? "The volume has format 1, which cannot hold a rule. Unmount it, and run 'limefs upgrade' on it."
            : record is not { Type: FileType.Directory, Links: > 0 } ? "Only a folder can have a rule. Name the folder that holds the recordings."
            : !setter.IsRoot && setter.Uid != record.Uid ? "Only root or the folder's owner may change its rule. Run the command as one of them."
            : terms is null && !_book.Rules.ContainsKey(folder) ? "The folder has no rule of its own. 'limefs retain' on the mount point lists those that have one."
            : !_book.Rules.ContainsKey(folder) && _book.Rules.Count >= RuleStore.MostRules ? $"The volume has {RuleStore.MostRules} rules, which is the most. Set one on a folder above instead."
            : terms?.FindFault(Blocks.ToBytes(_engine.Catalog.Budget.Geometry.TotalBlocks));
        return refusal is not null ? throw new LimeFsException(refusal)
            : terms is null ? null
            : new StoredRule(folder, terms, setter with { Groups = [.. setter.Groups.Distinct().Take(RuleStore.MostGroups)] });
    }

    private void Count(Census census)
    {
        while (!_engine.Gate.Run(() => census is { IsListed: true, IsCounted: true }))
        {
            census.Advance();
        }
    }

    private void ReadClock()
    {
        if (_clock.Read())
        {
            _engine.Gate.Run(() => _book.Loosen(Holds.Young));
            _worker.Wake();
        }
    }

    // Under the gate, in every write.
    private void NoteChange(bool isDiskAwake)
    {
        if (!_isStarted || _worker.IsWoken || _book.Rules.Count == 0)
        {
            return;
        }

        long due = _book.ChooserIfReady?.DueUptime() ?? 0;
        bool isDueNow = (isDiskAwake || !IsBurst) && (due <= _clock.Uptime || _clock.IsStale || _book.HasMoved);
        if (isDueNow || Postponed(due) < _wakeUptime)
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
        if (!IsBurst || _isAskedFor || _engine.Gate.Run(() => _clock.Uptime >= _wakeUptime))
        {
            _isAskedFor = false;
            _engine.Gate.Run(() => _wakeUptime = long.MaxValue);
            Enforce();

            // Left to its timer, the commit would wake the disk again. With a recorder at work, the next burst takes it along.
            if (IsBurst && IsWritable && _engine.Gate.Run(() => _engine.Open.Files.WriterCount == 0))
            {
                _engine.Scheduler.Commit();
            }
        }

        Reaper.Log();
        long repeatUptime = Reaper.Repeat();
        return _engine.Gate.Run(() =>
        {
            long due = IsWritable && _book.Rules.Count > 0 ? Postponed((IsBurst ? _book.ChooserIfReady : _book.Chooser)?.DueUptime() ?? 0) : long.MaxValue;
            _wakeUptime = IsBurst && IsWritable ? Math.Min(_wakeUptime, due) : due;
            long next = Math.Min(_wakeUptime, repeatUptime);
            return next == long.MaxValue ? Timeout.InfiniteTimeSpan : TimeSpan.FromMilliseconds(Math.Clamp(next - _clock.Uptime, 0, int.MaxValue));
        });
    }
}
