using System.Runtime.ExceptionServices;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Lets those who wait for an epoch share one commit. One who finds none under way leads it on its own thread, which
/// saves waking another. Those who come meanwhile are parked, and a thread of the group's own commits for them.
/// </summary>
internal sealed class SyncGroup : IDisposable
{
    // A platter needs most of a rotation to come back to where the last record ended, so this wait costs nothing.
    private static readonly TimeSpan LeastGathering = TimeSpan.FromMilliseconds(4);
    private static readonly TimeSpan ShortestWait = TimeSpan.FromMilliseconds(1);

    // After a long commit there are more to come back.
    private const int GatheringDivisor = 64;

    private readonly ChangeLog _log;
    private readonly Action<long> _commit;
    private readonly Func<bool> _gathers;
    private readonly IPlatform _platform;
    private readonly IMonitor _monitor;
    private readonly BackgroundWorker _worker;
    private readonly List<Waiter> _waiters = [];
    private int _lastRoundSize;
    private long _endTimestamp;
    private TimeSpan _gathering;
    private volatile bool _isHandedOver;

    /// <param name="log">Says what is durable.</param>
    /// <param name="commit">Makes an epoch durable.</param>
    /// <param name="gathers">Whether to wait a moment for those whom the last commit let go, to sync again.</param>
    /// <param name="health">Hears of a bug on the group's thread.</param>
    /// <param name="platform">To wait with.</param>
    public SyncGroup(ChangeLog log, Action<long> commit, Func<bool> gathers, VolumeHealth health, IPlatform platform)
    {
        (_log, _commit, _gathers, _platform, _monitor) = (log, commit, gathers, platform, platform.NewMonitor());
        _worker = new BackgroundWorker("limefs-sync", LeadIfHandedOver, health, platform) { IsVital = true };
    }

    private TimeProvider Clock => _platform.Clock;

    /// <summary>Until then a leader has to go on for the others too.</summary>
    public void Start() => _worker.Start();

    /// <summary>Returns once the epoch is durable.</summary>
    public void Await(long epoch)
    {
        var (answered, failure) = (new Signal(_platform), default(Exception));
        Park(epoch, error =>
        {
            failure = error;
            answered.Set();
        });
        answered.Wait(Timeout.InfiniteTimeSpan);
        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }
    }

    /// <summary>Has <paramref name="answer"/> called once, on any thread, with null or with what went wrong.</summary>
    public void Park(long epoch, Action<Exception?> answer)
    {
        VolumeLock.AssertNotHeld();

        // There is a leader for as long as anyone waits.
        bool leads = Join(new Waiter(epoch, answer));
        while (leads && LeadRound())
        {
            if (_worker.IsEnabled)
            {
                _isHandedOver = true;
                _worker.Wake();
                return;
            }
        }
    }

    public void Dispose() => _worker.Dispose();

    /// <summary>Returns whether the caller is to lead.</summary>
    private bool Join(Waiter waiter)
    {
        using (_monitor.Hold())
        {
            _waiters.Add(waiter);
            if (_waiters.Count == _lastRoundSize)
            {
                _monitor.PulseAll();
            }

            return _waiters.Count == 1;
        }
    }

    private TimeSpan LeadIfHandedOver()
    {
        if (_isHandedOver)
        {
            _isHandedOver = false;
            while (LeadRound())
            {
            }
        }

        return Timeout.InfiniteTimeSpan;
    }

    /// <summary>
    /// Commits for the first who waits, and answers all whom that serves. True if others are left. It throws nothing,
    /// even short of memory, or those would have no leader.
    /// </summary>
    private bool LeadRound()
    {
        long start = Clock.GetTimestamp();
        Exception? failure = null;
        try
        {
            long epoch = Gather();
            start = Clock.GetTimestamp();
            _commit(epoch);
            Invariant.Assert(epoch <= _log.DurableEpoch);
        }
        catch (Exception error)
        {
            // The others each get a try of their own.
            failure = error;
        }

        var (first, areOthersLeft) = EndRound(start);
        for (var served = first; served is not null; served = served.NextServed)
        {
            try
            {
                served.Answer(served == first ? failure : null);
            }
            catch (Exception error)
            {
                _worker.Report(error);
            }
        }

        return areOthersLeft;
    }

    /// <summary>Returns the epoch of the first who waits.</summary>
    private long Gather()
    {
        using (_monitor.Hold())
        {
            while (_waiters.Count < _lastRoundSize && _gathers() && _waiters[0].Epoch > _log.DurableEpoch
                && _gathering - Clock.GetElapsedTime(_endTimestamp) is var left && left >= ShortestWait)
            {
                _monitor.Wait(left);
            }

            return _waiters[0].Epoch;
        }
    }

    /// <summary>Takes the first off the list, and chains to it those others whose epoch is durable.</summary>
    private (Waiter First, bool AreOthersLeft) EndRound(long startTimestamp)
    {
        using (_monitor.Hold())
        {
            (_lastRoundSize, _endTimestamp) = (_waiters.Count, Clock.GetTimestamp());
            _gathering = LeastGathering + (Clock.GetElapsedTime(startTimestamp) / GatheringDivisor);
            var (first, last, left) = (_waiters[0], _waiters[0], 0);
            for (int index = 1; index < _waiters.Count; index++)
            {
                if (_waiters[index].Epoch <= _log.DurableEpoch)
                {
                    last = last.NextServed = _waiters[index];
                }
                else
                {
                    _waiters[left++] = _waiters[index];
                }
            }

            _waiters.RemoveRange(left, _waiters.Count - left);
            return (first, left > 0);
        }
    }

    private sealed class Waiter(long epoch, Action<Exception?> answer)
    {
        public long Epoch => epoch;

        public Action<Exception?> Answer => answer;

        public Waiter? NextServed { get; set; }
    }
}
