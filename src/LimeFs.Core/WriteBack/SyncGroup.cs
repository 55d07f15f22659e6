using System.Runtime.ExceptionServices;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Lets those who wait for an epoch share one commit. The first leads it on its own thread. The others either sleep,
/// or are parked and hold no thread: the leader answers those, and leads on for as long as only such are left.
/// </summary>
/// <param name="log">Says what is durable.</param>
/// <param name="commit">Makes an epoch durable.</param>
/// <param name="gathers">Whether to wait a moment for those whom the last commit let go, to sync again.</param>
/// <param name="platform">To wait with.</param>
internal sealed class SyncGroup(ChangeLog log, Action<long> commit, Func<bool> gathers, IPlatform platform)
{
    // A platter needs most of a rotation to come back to where the last record ended, so this wait costs nothing.
    private static readonly TimeSpan LeastGathering = TimeSpan.FromMilliseconds(4);
    private static readonly TimeSpan ShortestWait = TimeSpan.FromMilliseconds(1);

    // After a long commit there are more to come back.
    private const int GatheringDivisor = 64;

    private readonly IMonitor _monitor = platform.NewMonitor();
    private readonly TimeProvider _clock = platform.Clock;
    private readonly List<Waiter> _waiters = [];
    private int _lastRoundSize;
    private bool _hasLeader;
    private long _endTimestamp;
    private TimeSpan _gathering;

    /// <summary>Returns once the epoch is durable.</summary>
    public void Await(long epoch)
    {
        var waiter = new Waiter(epoch, answer: null);
        for (bool leads = Join(waiter); leads || AwaitEndOrLead(waiter); leads = false)
        {
            Lead();
        }

        if (waiter.Failure is { } failure)
        {
            ExceptionDispatchInfo.Throw(failure);
        }
    }

    /// <summary>Has <paramref name="answer"/> called once, on any thread, with null or with what went wrong.</summary>
    public void Park(long epoch, Action<Exception?> answer)
    {
        if (Join(new Waiter(epoch, answer)))
        {
            Lead();
        }
    }

    /// <summary>Returns whether the caller is to lead.</summary>
    private bool Join(Waiter waiter)
    {
        VolumeLock.AssertNotHeld();
        using (_monitor.Hold())
        {
            _waiters.Add(waiter);
            if (_hasLeader && _waiters.Count == _lastRoundSize && gathers())
            {
                _monitor.PulseAll();
            }

            (bool leads, _hasLeader) = (!_hasLeader, true);
            return leads;
        }
    }

    private bool AwaitEndOrLead(Waiter waiter)
    {
        using (_monitor.Hold())
        {
            while (!waiter.HasEnded && _hasLeader)
            {
                _monitor.Wait();
            }

            _hasLeader |= !waiter.HasEnded;
            return !waiter.HasEnded;
        }
    }

    private void Lead()
    {
        for (bool leads = true; leads;)
        {
            var first = Gather();
            long start = _clock.GetTimestamp();
            try
            {
                commit(first.Epoch);
            }
            catch (Exception failure)
            {
                // The others each get a try of their own.
                first.Failure = failure;
            }

            foreach (var waiter in EndRound(first, start, out leads))
            {
                waiter.Answer?.Invoke(waiter.Failure);
            }
        }
    }

    private Waiter Gather()
    {
        using (_monitor.Hold())
        {
            while (_waiters.Count < _lastRoundSize && gathers() && _waiters[0].Epoch > log.DurableEpoch
                && _gathering - _clock.GetElapsedTime(_endTimestamp) is var left && left >= ShortestWait)
            {
                _monitor.Wait(left);
            }

            return _waiters[0];
        }
    }

    private List<Waiter> EndRound(Waiter first, long startTimestamp, out bool leads)
    {
        using (_monitor.Hold())
        {
            Invariant.Assert(_hasLeader && (first.Failure is not null || first.Epoch <= log.DurableEpoch));
            _waiters.ForEach(waiter => waiter.HasEnded = waiter == first || waiter.Epoch <= log.DurableEpoch);
            var ended = _waiters.FindAll(waiter => waiter.HasEnded);
            (_lastRoundSize, _endTimestamp) = (_waiters.Count, _clock.GetTimestamp());
            _gathering = LeastGathering + (_clock.GetElapsedTime(startTimestamp) / GatheringDivisor);
            _waiters.RemoveAll(waiter => waiter.HasEnded);

            // One who sleeps has a thread to lead with.
            leads = _hasLeader = _waiters.Count > 0 && _waiters.TrueForAll(waiter => waiter.Answer is not null);
            _monitor.PulseAll();
            return ended;
        }
    }

    private sealed class Waiter(long epoch, Action<Exception?>? answer)
    {
        public long Epoch => epoch;

        /// <summary>Null for one who sleeps.</summary>
        public Action<Exception?>? Answer => answer;

        public bool HasEnded { get; set; }

        public Exception? Failure { get; set; }
    }
}
