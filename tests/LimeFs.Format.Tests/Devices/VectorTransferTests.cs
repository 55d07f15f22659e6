using System.Runtime.InteropServices;
using LimeFs.Format.Devices;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Tests.Devices;

public sealed class VectorTransferTests
{
    [Fact]
    public void Short_and_interrupted_transfers_go_on_where_they_stopped()
    {
        var results = new Queue<int>([30, -1, 70, 25, 25]);
        List<(IoVector First, long Offset)> calls = [];
        var transfer = new VectorTransfer("write", (vectors, offset) =>
        {
            calls.Add((vectors[0], offset));
            Marshal.SetLastPInvokeError(EINTR);
            return results.Dequeue();
        });

        transfer.Run([new(1000, 100), new(5000, 50)], 7, 150);

        Assert.Equal(
            [(new(1000, 100), 7), (new(1030, 70), 37), (new(1030, 70), 37), (new(5000, 50), 107), (new(5025, 25), 132)],
            calls);
    }

    [Theory]
    [InlineData(0, "ends there")]
    [InlineData(-1, "Input/output error")]
    public void An_early_end_or_an_error_is_an_exception(int result, string reason)
    {
        var transfer = new VectorTransfer("read disk", (_, _) =>
        {
            Marshal.SetLastPInvokeError(EIO);
            return result;
        });

        var error = Assert.Throws<IOException>(() => transfer.Run([new(0, 10)], 0, 10));
        Assert.Contains(reason, error.Message, StringComparison.Ordinal);
    }
}
