using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;

namespace LimeFs.Fuse.Tests;

public sealed class FastLaneTests
{
    private static readonly RequestHeader Quick = new() { Opcode = Opcode.Release, Length = 64 };

    private readonly SteppedClock _clock = new();
    private readonly PassCounter _worker = new();

    [Theory]
    [InlineData(2, 10, true)]
    [InlineData(2, 1000, false)]
    [InlineData(1, 10, false)]
    public void It_opens_only_for_requests_that_come_back_to_back_with_a_processor_to_spare(
        int processors, int gapMicroseconds, bool opens) =>
        Assert.Equal(opens, AfterTwoRequests(processors, gapMicroseconds).IsHeldBy(_worker));

    [Theory]
    [InlineData((uint)Opcode.Read, 80)]
    [InlineData((uint)Opcode.Fsync, 56)]
    [InlineData((uint)Opcode.Release, 1 << 20)]
    public void The_holder_leaves_before_a_request_that_may_take_long(uint opcode, uint lengthBytes)
    {
        var lane = AfterTwoRequests();

        lane.NoteReceived(_worker, new RequestHeader { Opcode = (Opcode)opcode, Length = lengthBytes });

        Assert.False(lane.IsHeldBy(_worker));
    }

    [Fact]
    public void The_holder_keeps_it_against_others_and_polls_until_requests_stop()
    {
        var lane = AfterTwoRequests();

        lane.NoteReceived(new PassCounter(), Quick);
        lane.NoteReceived(new PassCounter(), Quick with { Opcode = Opcode.Read });
        lane.NoteNothingWaiting(_worker);
        Assert.True(lane.IsHeldBy(_worker));

        _clock.Microseconds += 1000;
        lane.NoteNothingWaiting(_worker);
        Assert.False(lane.IsHeldBy(_worker));
    }

    [Fact]
    public void A_holder_that_stalls_loses_it_to_those_who_stand_by()
    {
        var lane = AfterTwoRequests();
        var other = new Thread(lane.StandBy) { IsBackground = true };

        other.Start();

        Assert.True(other.Join(TimeSpan.FromMinutes(1)));
        Assert.False(lane.IsHeldBy(_worker));
    }

    private FastLane AfterTwoRequests(int processors = 2, int gapMicroseconds = 10)
    {
        var lane = new FastLane(_clock, processors);
        lane.NoteServed();
        _clock.Microseconds += gapMicroseconds;
        lane.NoteReceived(_worker, Quick);
        return lane;
    }

    private sealed class SteppedClock : TimeProvider
    {
        public long Microseconds { get; set; }

        public override long TimestampFrequency => 1_000_000;

        public override long GetTimestamp() => Microseconds;
    }
}
