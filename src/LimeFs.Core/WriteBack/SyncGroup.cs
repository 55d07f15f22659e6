using System.Diagnostics;
using LimeFs.Core.Metadata;

namespace LimeFs.Core.WriteBack;

/// <summary>Lets those who wait for an epoch share one commit: the first leads it, and the others sleep until it ends.</summary>
internal sealed class SyncGroup(ChangeLog log, Action<long> commit)
{
    // A platter needs most of a turn to come back to where the last record ended, so this wait costs nothing.
    private static readonly TimeSpan LeastGathering = TimeSpan.FromMilliseconds(4);

    // After a long commit there are more to come back.
    private const int GatheringDivisor = 64;

    private readonly object _lock = new();
    private long _rounds;
    private int _joined;
    private int _joinedLast;
    private bool _hasLeader;
    private long _endTimestamp;
    private TimeSpan _gathering;

    /// <param name="epoch">What must be durable.</param>
    /// <param name="gathers">Whether to wait a moment for those whom the last commit has just let go: they often sync again at once.</param>
    public void Await(long epoch, bool gathers)
    {
        if (!JoinOrLead(epoch, gathers))
        {
            return;
        }

        long start = Stopwatch.GetTimestamp();
        try
        {
            commit(epoch);
        }
        finally
        {
            lock (_lock)
            {
                (_rounds, _joinedLast, _joined, _hasLeader) = (_rounds + 1, _joined, 0, false);
                (_endTimestamp, _gathering) = (Stopwatch.GetTimestamp(), LeastGathering + (Stopwatch.GetElapsedTime(start) / GatheringDivisor));
                Monitor.PulseAll(_lock);
            }
        }
    }

    private bool JoinOrLead(long epoch, bool gathers)
    {
        lock (_lock)
        {
            while (log.DurableEpoch < epoch)
            {
                _joined++;
                if (!_hasLeader)
                {
                    _hasLeader = true;
                    while (gathers && _joined < _joinedLast && _gathering - Stopwatch.GetElapsedTime(_endTimestamp) is { TotalMilliseconds: >= 1 } left)
                    {
                        Monitor.Wait(_lock, left);
                    }

                    return true;
                }

                if (gathers && _joined == _joinedLast)
                {
                    Monitor.PulseAll(_lock);
                }

                for (long round = _rounds; round == _rounds;)
                {
                    Monitor.Wait(_lock);
                }
            }

            return false;
        }
    }
}
