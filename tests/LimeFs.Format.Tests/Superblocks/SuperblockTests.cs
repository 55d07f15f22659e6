using CsCheck;
using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Format.Tests.Superblocks;

public sealed class SuperblockTests : IDisposable
{
    private readonly MemoryDevice _device = TestVolume.Format(VolumeMode.Log);

    private Superblock Newest => SuperblockSet.Read(_device).Newest;

    public void Dispose() => _device.Dispose();

    private static readonly Gen<(long[], Guid, string, bool)> Fields =
        Gen.Select(Gen.Long.Array[20], Gen.Guid, Gen.String[Gen.Char[' ', '\u07ff'], 0, 32], Gen.Bool);

    [Fact]
    public void Every_field_round_trips() => Fields.ForAll(sample =>
    {
        var (numbers, uuid, label, flag) = sample;
        var superblock = new Superblock
        {
            Seed = numbers[0],
            Version = (uint)numbers[1],
            Mode = (VolumeMode)numbers[2],
            CompatibleFeatures = (ulong)numbers[3],
            ReadOnlyFeatures = (ulong)numbers[4],
            IncompatibleFeatures = (ulong)numbers[5],
            Uuid = uuid,
            Label = label,
            CreatedNanoseconds = numbers[6],
            TotalBlocks = numbers[7],
            Journal = new BlockRange(numbers[8], numbers[9]),
            JournalId = numbers[10],
            Commit = numbers[11] & BlockPointer.MaxCommit,
            IFileRoot = new BlockPointer(numbers[12] >>> 16, 1 | (numbers[13] & BlockPointer.MaxCommit))
            {
                Replica = numbers[13] >>> 24,
            },
            MFileRoot = new BlockPointer(numbers[14] >>> 16, 1 | (numbers[15] & BlockPointer.MaxCommit)),
            NextInode = numbers[16],
            InodeCount = numbers[17],
            FreeBlocks = numbers[18],
            LogHead = numbers[19],
            DamageSeen = flag,
        };
        var block = new byte[Blocks.Size];
        superblock.Write(block, address: 128);
        Assert.Equal(superblock, Superblock.Read(block, address: 128));
        Assert.Null(Superblock.Read(block, address: 0));
    });

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void The_newest_copy_wins_wherever_it_is_and_mends_the_others(int index)
    {
        var newer = Newest with { Commit = 2, Label = "newer" };
        WriteCopy(newer, index);

        var set = SuperblockSet.Read(_device);
        Assert.Equal((newer, 2), (set.Newest, set.Copies.Count(copy => copy.Content != newer)));
        set.RewriteStaleCopies(_device);
        Assert.All(SuperblockSet.Read(_device).Copies, copy => Assert.Equal(newer, copy.Content));
    }

    [Fact]
    public void A_copy_left_by_an_earlier_mkfs_is_ignored()
    {
        var own = Newest;
        WriteCopy(own with { Seed = 1, Commit = 99 }, index: 2);
        Assert.Equal(own, Newest);
    }

    [Fact]
    public void With_the_first_megabyte_lost_the_volume_is_found_but_left_to_fsck()
    {
        var own = Newest;
        _device.Write(0, new byte[1 << 20]);
        Assert.Equal(own, Newest);
        Assert.Throws<VolumeDamagedException>(() => SuperblockSet.Read(_device).RequireWhole(_device));
    }

    [Theory]
    [InlineData(Superblock.CurrentVersion + 1, 0ul)]
    [InlineData(1u, 4ul)]
    public void A_newer_format_is_refused(uint version, ulong incompatibleFeatures)
    {
        SuperblockSet.Write(_device, Newest with { Version = version, IncompatibleFeatures = incompatibleFeatures });
        var refusal = Assert.Throws<LimeFsException>(() => Newest);
        Assert.Contains("install a newer limefs", refusal.Message, StringComparison.Ordinal);
    }

    private void WriteCopy(Superblock superblock, int index)
    {
        var block = new byte[Blocks.Size];
        long address = SuperblockSet.Addresses(superblock.TotalBlocks)[index];
        superblock.Write(block, address);
        _device.Write(Blocks.ToBytes(address), block);
    }
}
