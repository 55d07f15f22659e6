using System.Collections.Concurrent;
using LimeFs.Core.Disk;

namespace LimeFs.Core.Tests;

public sealed class ArmTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private readonly FrozenClock _clock = new();
    private readonly ConcurrentQueue<Urgency> _served = new();
    private readonly List<Thread> _waiters = [];
    private readonly Arm _arm;

    public ArmTests() => _arm = new Arm(_clock);

    [Fact]
    public void Those_who_come_together_are_served_by_urgency()
    {
        using (_arm.Take(Urgency.Sync))
        {
            Array.ForEach([Urgency.Cleaner, Urgency.Bulk, Urgency.Home, Urgency.Sync], Queue);
        }

        Assert.Equal([Urgency.Sync, Urgency.Home, Urgency.Bulk, Urgency.Cleaner], Served());
    }

    [Fact]
    public void Those_whose_patience_has_run_out_take_turns_with_the_syncs()
    {
        using (_arm.Take(Urgency.Sync))
        {
            Array.ForEach([Urgency.Cleaner, Urgency.Bulk], Queue);
            _clock.Timestamp += 2 * _clock.TimestampFrequency;
            Array.ForEach([Urgency.Sync, Urgency.Sync], Queue);
        }

        Assert.Equal([Urgency.Bulk, Urgency.Sync, Urgency.Cleaner, Urgency.Sync], Served());
    }

    [Fact]
    public void A_player_reads_during_a_turn_and_a_bulk_reader_after_it()
    {
        using (_arm.Take(Urgency.Home))
        {
            Assert.Equal((true, false), (_arm.TryBeginRead(isPaced: true), _arm.TryBeginRead(isPaced: false)));
        }

        Assert.True(_arm.TryBeginRead(isPaced: false));
    }

    private void Queue(Urgency urgency)
    {
        var waiter = new Thread(() =>
        {
            using var turn = _arm.Take(urgency);
            _served.Enqueue(urgency);
        });
        _waiters.Add(waiter);
        waiter.Start();
        Assert.True(SpinWait.SpinUntil(() => _arm.WaiterCount == _waiters.Count, Patience));
    }

    private Urgency[] Served()
    {
        Assert.All(_waiters, waiter => Assert.True(waiter.Join(Patience)));
        return [.. _served];
    }

    private sealed class FrozenClock : TimeProvider
    {
        public long Timestamp { get; set; }

        public override long GetTimestamp() => Timestamp;
    }
}
