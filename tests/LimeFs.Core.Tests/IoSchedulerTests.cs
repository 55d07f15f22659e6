using System.Collections.Concurrent;
using LimeFs.Core.Disk;
using LimeFs.Core.Threading;

namespace LimeFs.Core.Tests;

public sealed class IoSchedulerTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private readonly FrozenClock _clock = new();
    private readonly ConcurrentQueue<IoPriority> _served = new();
    private readonly List<Thread> _waiters = [];
    private readonly IoScheduler _scheduler;

    public IoSchedulerTests() => _scheduler = new IoScheduler(new FrozenPlatform(_clock));

    [Fact]
    public void Those_who_come_together_are_served_by_urgency()
    {
        using (_scheduler.Take(IoPriority.Sync))
        {
            Array.ForEach([IoPriority.Cleaner, IoPriority.Bulk, IoPriority.WriteBack, IoPriority.Sync], Queue);
        }

        Assert.Equal([IoPriority.Sync, IoPriority.WriteBack, IoPriority.Bulk, IoPriority.Cleaner], Served());
    }

    [Fact]
    public void Those_whose_patience_has_run_out_alternate_with_the_syncs()
    {
        using (_scheduler.Take(IoPriority.Sync))
        {
            Array.ForEach([IoPriority.Cleaner, IoPriority.Bulk], Queue);
            _clock.Timestamp += 2 * _clock.TimestampFrequency;
            Array.ForEach([IoPriority.Sync, IoPriority.Sync], Queue);
        }

        Assert.Equal([IoPriority.Bulk, IoPriority.Sync, IoPriority.Cleaner, IoPriority.Sync], Served());
    }

    [Fact]
    public void A_player_reads_during_an_IO_slot_and_a_bulk_reader_after_it()
    {
        using (_scheduler.Take(IoPriority.WriteBack))
        {
            Assert.True(_scheduler.TryBeginRead(isPaced: true));
            Assert.False(_scheduler.TryBeginRead(isPaced: false));
        }

        Assert.True(_scheduler.TryBeginRead(isPaced: false));
    }

    private void Queue(IoPriority priority)
    {
        var waiter = new Thread(() =>
        {
            using var ioSlot = _scheduler.Take(priority);
            _served.Enqueue(priority);
        });
        _waiters.Add(waiter);
        waiter.Start();
        Assert.True(SpinWait.SpinUntil(() => _scheduler.WaiterCount == _waiters.Count, Patience));
    }

    private IoPriority[] Served()
    {
        Assert.All(_waiters, waiter => Assert.True(waiter.Join(Patience)));
        return [.. _served];
    }

    private sealed class FrozenPlatform(TimeProvider clock) : IPlatform
    {
        private readonly SystemPlatform _system = SystemPlatform.Instance;

        public TimeProvider Clock => clock;

        public int CurrentThreadId => _system.CurrentThreadId;

        public IThread StartThread(string name, Action work) => _system.StartThread(name, work);

        public ILock NewLock() => _system.NewLock();

        public IMonitor NewMonitor() => _system.NewMonitor();

        public void Sleep(TimeSpan time) => _system.Sleep(time);
    }

    private sealed class FrozenClock : TimeProvider
    {
        public long Timestamp { get; set; }

        public override long GetTimestamp() => Timestamp;
    }
}
