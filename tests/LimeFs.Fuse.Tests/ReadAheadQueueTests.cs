using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;

namespace LimeFs.Fuse.Tests;

public sealed class ReadAheadQueueTests
{
    private const int Mebibyte = 1 << 20;

    [Theory]
    [InlineData((uint)Opcode.Read, Mebibyte, false, true)]
    [InlineData((uint)Opcode.Read, Mebibyte, true, false)]
    [InlineData((uint)Opcode.Read, 128 << 10, false, false)]
    [InlineData((uint)Opcode.Fsync, Mebibyte, false, false)]
    public void Only_large_reads_for_the_page_cache_queue(uint opcode, int lengthBytes, bool hasCaller, bool queues) =>
        Assert.Equal(queues, ReadAheadQueue.IsFor(new TransferRequest
        {
            Header = { Opcode = (Opcode)opcode },
            Transfer = { LengthBytes = lengthBytes, Flags = hasCaller ? TransferFlags.Lockowner : TransferFlags.None },
        }));

    [Fact]
    public void Reads_past_the_limit_wait_in_order_for_a_worker_that_has_finished()
    {
        const int Limit = ReadAheadQueue.MaxRunning;
        var queue = new ReadAheadQueue();
        bool Start(int number) => queue.TryStart(new TransferRequest { Header = { Inode = number } });
        long? Finish() => queue.TryContinue(out var next) ? next.Header.Inode : null;

        bool[] started = [.. Enumerable.Range(0, Limit + 2).Select(Start)];
        Assert.Equal([.. Enumerable.Repeat(true, Limit), false, false], started);
        Assert.Equal([Limit, Limit + 1, null], new[] { Finish(), Finish(), Finish() });
        Assert.Equal([true, false], [Start(0), Start(0)]);
    }
}
