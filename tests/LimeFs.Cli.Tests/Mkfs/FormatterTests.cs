using LimeFs.Check;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Mkfs;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mkfs;

public sealed class FormatterTests
{
    [Theory]
    [InlineData(Limits.MinVolumeBytes, VolumeMode.Extent)]
    [InlineData(Limits.MinVolumeBytes + 4095, VolumeMode.Log)]
    [InlineData(1L << 50, VolumeMode.Extent)]
    public void A_new_volume_of_any_size_is_clean_and_costs_a_few_writes(long sizeBytes, VolumeMode mode)
    {
        using var device = new MemoryDevice(sizeBytes);

        Superblock made = Formatter.Format(device, new FormatOptions { Mode = mode });

        Assert.Equal((sizeBytes / 4096, mode), (made.TotalBlocks, made.Mode));
        Assert.InRange(device.WrittenBytes, 1, 2 << 20);
        Assert.Empty(VolumeChecker.Check(device).Problems);
        InodeRecord root = InodeRecord.Read(Assert.Single(new VolumeReader(device).ReadItems()).Value.Span);
        Assert.Equal("40755", Convert.ToString(root.Mode, 8));
        Assert.Equal($"{root.Uid}\n", ChildProcess.Run("id", "-u").Output);
    }

    [Fact]
    public void A_mkfs_that_stops_at_any_write_leaves_the_old_volume_the_new_one_or_a_refusal()
    {
        using var source = new TempFolder();
        File.WriteAllBytes(source["film"], new byte[100_000]);
        using var old = new MemoryDevice(Limits.MinVolumeBytes);
        Formatter.Format(old, new FormatOptions { Label = "old" });
        using var device = new SnapshottingDevice(old);

        Formatter.Format(device, new FormatOptions { Label = "new", SourceFolder = source.Path });

        List<string> outcomes = [.. device.Snapshots.Select(Outcome)];
        var distinctInOrder = outcomes.Where((outcome, index) => index == 0 || outcome != outcomes[index - 1]);
        Assert.Equal(["old", "refused", "new"], distinctInOrder);
    }

    [Fact]
    public void A_mkfs_that_is_interrupted_while_it_plans_writes_nothing()
    {
        using var device = new MemoryDevice(Limits.MinVolumeBytes);

        var cancelling = new FormatOptions { OnProgress = _ => throw new OperationCanceledException() };
        Assert.Throws<OperationCanceledException>(() => Formatter.Format(device, cancelling));

        Assert.Equal(0, device.Writes);
    }

    private static string Outcome(MemoryDevice device)
    {
        try
        {
            SuperblockSet.Read(device);
        }
        catch (LimeFsException)
        {
            return "refused";
        }

        var volume = new VolumeReader(device);
        Assert.Equal(volume.Superblock.InodeCount, volume.ReadItems().Count(item => item.Key.Kind == ItemKind.Inode));
        return volume.Superblock.Label;
    }

    private sealed class SnapshottingDevice(MemoryDevice inner) : IBlockDevice
    {
        public List<MemoryDevice> Snapshots { get; } = [];

        public long SizeBytes => inner.SizeBytes;

        public void Read(long offset, Span<byte> destination) => inner.Read(offset, destination);

        public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
        {
            inner.Write(offset, parts);
            Snapshots.Add(inner.Copy());
        }

        public void Flush() => inner.Flush();

        public void Dispose() => inner.Dispose();
    }
}
