using LimeFs.Cli.Commands;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Commands;

public sealed class UuidCommandTests
{
    private const string Chosen = "0b5c7e2a-91d4-4f6b-8a3e-5d2c1f7e9b40";

    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void A_crashed_volume_takes_a_new_uuid_and_keeps_what_its_journal_holds(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        string first = Uuid(mount.Path);
        mount.Shell("echo film > film; sync film");
        LimeFsProgram.Run("uuid", mount.Image, "random").EnsureRefusal("mounted on");
        LimeFsProgram.Run("uuid", mount.Path, "random").EnsureRefusal("Unmount it");
        mount.Kill();

        string random = Uuid(mount.Image, "random");
        Assert.NotEqual(first, random);
        Assert.Equal(random, Uuid(mount.Image));
        Assert.Equal(Chosen, Uuid(mount.Image, Chosen.ToUpperInvariant()));

        Assert.Equal("film\n", mount.Mount().Shell("cat film").Output);
        Assert.Equal(Chosen, Uuid(mount.Path));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void What_is_no_uuid_is_refused_and_nothing_is_written()
    {
        using var folder = new TempFolder();
        LimeFsProgram.Run("mkfs", "--size", "16M", folder["image"]).EnsureSuccess();
        using var untouched = new UntouchedFile(folder["image"]);

        LimeFsProgram.Run("uuid", folder["image"], "1234").EnsureRefusal("not a UUID").EnsureExitCode(2);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_power_cut_leaves_the_newest_checkpoint_with_the_old_uuid_or_the_new(bool onlyOneCopyIsNewest)
    {
        Superblock older = Superblock.ForNewVolume(4096, VolumeMode.Extent) with { Commit = 1 };
        Superblock before = older with { Commit = 2 };
        Superblock after = before with { Uuid = Guid.Parse(Chosen) };
        using var device = new TearingDevice(new MemoryDevice(Blocks.ToBytes(before.TotalBlocks)));
        SuperblockSet.Write(device.Whole, onlyOneCopyIsNewest ? older : before);
        byte[] block = new byte[Blocks.Size];
        before.Write(block, 0);
        device.Whole.Write(0, block);

        UuidCommand.Change(device, after.Uuid);

        Assert.All(SuperblockSet.Read(device).Copies, copy => Assert.Equal(after, copy.Content));
        Assert.Equal([before, after], device.Cuts.Select(cut => SuperblockSet.Read(cut).Newest).Distinct());
        Assert.DoesNotContain(device.Cuts, cut => SuperblockSet.Read(cut).FrontIsLost);
    }

    private static string Uuid(params string[] arguments) =>
        LimeFsProgram.Run(["uuid", .. arguments]).EnsureSuccess().Output.TrimEnd();

    /// <summary>At each write it keeps the worst that a power cut could leave: all unflushed blocks are torn.</summary>
    private sealed class TearingDevice(MemoryDevice whole) : IBlockDevice
    {
        private readonly List<long> _unflushed = [];

        public MemoryDevice Whole => whole;

        public List<MemoryDevice> Cuts { get; } = [];

        public long SizeBytes => whole.SizeBytes;

        public void Read(long offset, Span<byte> destination) => whole.Read(offset, destination);

        public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
        {
            whole.Write(offset, parts);
            _unflushed.Add(offset);
            Cuts.Add(whole.Copy());
            _unflushed.ForEach(torn => Cuts[^1].Write(torn, new byte[Blocks.Size]));
        }

        public void Flush() => _unflushed.Clear();

        public void Dispose() => whole.Dispose();
    }
}
