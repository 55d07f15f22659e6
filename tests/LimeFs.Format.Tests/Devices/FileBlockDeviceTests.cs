using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;

namespace LimeFs.Format.Tests.Devices;

public sealed class FileBlockDeviceTests : IDisposable
{
    private const int ImageBytes = 12 << 20;

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(null, true)]
    [InlineData(null, false)]
    [InlineData(512, true)]
    [InlineData(4096, true)]
    [InlineData(4096, false)]
    public void What_is_written_in_many_parts_is_read_back_from_any_range(int? sectorBytes, bool aligned)
    {
        string image = _folder.CreateSparseFile("image", ImageBytes);
        using TestLoopDevice? loop = sectorBytes is null ? null : new(image, $"--sector-size={sectorBytes}");
        using var device = FileBlockDevice.Open(loop?.Path ?? image, DeviceAccess.Write);
        using var buffer = new AlignedBuffer(ImageBytes + 1);
        Memory<byte> source = buffer.Memory.Slice(aligned ? 0 : 1, ImageBytes);
        var random = new Random(1);
        random.NextBytes(source.Span);

        // More parts than one system call takes, some of them neighbours in memory.
        ReadOnlyMemory<byte>[] parts =
        [
            .. Enumerable.Range(0, ImageBytes / Blocks.Size)
                .Select(i => i < 100 ? i : random.Next(3000))
                .Select(block => (ReadOnlyMemory<byte>)source.Slice(block * Blocks.Size, Blocks.Size)),
        ];
        device.Write(0, parts);
        device.Flush();

        using var expected = new MemoryStream();
        Array.ForEach(parts, part => expected.Write(part.Span));
        Assert.Equal(ImageBytes, device.SizeBytes);
        Assert.True(File.ReadAllBytes(image).AsSpan().SequenceEqual(expected.ToArray()));
        (int, int)[] ranges = [(0, ImageBytes), (4095, 2), (1, ImageBytes - 1), (8192, 4096), (5, 0)];
        foreach ((int offset, int length) in ranges)
        {
            device.Read(offset, source.Span[..length]);
            Assert.True(source.Span[..length].SequenceEqual(expected.GetBuffer().AsSpan(offset, length)));
        }
    }

    [Fact]
    public void An_image_that_ends_inside_a_block_is_read_to_its_last_byte_and_no_further()
    {
        File.WriteAllBytes(_folder["image"], [.. new byte[5000], 7]);
        using var device = FileBlockDevice.Open(_folder["image"], DeviceAccess.Write);
        byte[] tail = new byte[2];

        device.Read(4999, tail);

        Assert.Equal([0, 7], tail);
        Assert.Throws<IOException>(() => device.Read(5000, tail));
        Assert.Throws<IOException>(() => device.Write(Blocks.Size, new byte[Blocks.Size]));
    }

    [Fact]
    public void Requests_allocate_no_managed_memory()
    {
        using var device = FileBlockDevice.Open(_folder.CreateSparseFile("image", ImageBytes), DeviceAccess.Write);
        using var buffer = new AlignedBuffer(3 * Blocks.Size);
        long AllocatedByRequests()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            device.Write(0, buffer.Memory, buffer.Memory);
            device.Write(0, buffer.Memory.Slice(1, Blocks.Size));
            device.Read(0, buffer.GetSpan());
            device.Read(1, buffer.GetSpan());
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        // The first round fills the array pool, which a collection on another thread may empty again.
        Assert.Equal(0, Enumerable.Range(0, 5).Min(_ => AllocatedByRequests()));
    }

    [Fact]
    public void A_write_protected_device_opens_only_for_reading()
    {
        using var loop = new TestLoopDevice(_folder.CreateSparseFile("image", ImageBytes), "--read-only");

        Assert.Throws<WriteProtectedException>(() => FileBlockDevice.Open(loop.Path, DeviceAccess.Write));
        using var device = FileBlockDevice.Open(loop.Path, DeviceAccess.Read);
        Assert.Equal(ImageBytes, device.SizeBytes);
    }
}
