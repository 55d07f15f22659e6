using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Tests.Devices;

public sealed class MappedBufferTests
{
    [Theory]
    [InlineData(3 * Blocks.Size, Blocks.Size)]
    [InlineData(2 * MappedBuffer.HugePageBytes, MappedBuffer.HugePageBytes)]
    public unsafe void It_is_aligned_usable_to_its_end_and_empty_after_a_trim(int lengthBytes, int alignmentBytes)
    {
        using var buffer = new MappedBuffer(lengthBytes);
        buffer.GetSpan().Fill(7);
        Assert.Equal((0, lengthBytes), ((long)buffer.Pin().Pointer % alignmentBytes, buffer.GetSpan().Count((byte)7)));

        buffer.Trim();

        Assert.Equal(lengthBytes, buffer.GetSpan().Count((byte)0));
    }

    [Fact]
    public void Once_disposed_it_refuses_use_and_unmaps_nothing_more()
    {
        var first = new MappedBuffer(Blocks.Size);
        first.Dispose();
        using var atTheSameAddress = new MappedBuffer(Blocks.Size);

        first.Dispose();

        Assert.Equal(0, atTheSameAddress.GetSpan()[0]);
        Assert.Throws<ObjectDisposedException>(() => first.GetSpan());
    }
}
