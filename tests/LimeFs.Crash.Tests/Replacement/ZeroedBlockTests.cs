using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Replacement;

/// <summary>The zeros that stand for a bad sector, or for what a spool has lost, cost that block alone.</summary>
public sealed class ZeroedBlockTests
{
    private const int MiB = 1 << 20;
    private const int Block = Blocks.Size;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_bad_sector_costs_nothing_if_an_append_has_its_block_in_memory(VolumeMode mode)
    {
        var failing = new BadSectorDevice(TestVolume.Format(mode, 32 * MiB));
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern((3 * Block) + 200, seed: 1);
        long inode = MakeClip(volume, content[..^100]);
        long tail = AddressOf(volume, inode, block: 3);
        Write(volume, inode, content.Length - 100, content[^100..]);
        failing.Bad.Add(tail);

        Move(volume, bay, _ => { });

        Assert.Equal("....", ReadBlocks(volume, inode, content));
    }

    [Theory]
    [InlineData(VolumeMode.Log, 1, "E...")]
    [InlineData(VolumeMode.Extent, 1, "E...")]
    [InlineData(VolumeMode.Log, 3, "E..E")]
    [InlineData(VolumeMode.Extent, 3, "E..E")]
    public void A_bad_sector_stays_an_error_when_a_write_during_the_move_ends_its_checksum(
        VolumeMode mode, int otherBadBlock, string expected)
    {
        var failing = new BadSectorDevice(TestVolume.Format(mode, 32 * MiB));
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern(15_000, seed: 1);
        long inode = MakeClip(volume, content);
        failing.Bad.UnionWith([AddressOf(volume, inode, block: 0), AddressOf(volume, inode, otherBadBlock)]);
        bool isWritten = false;

        Move(volume, bay, unreadableBytes =>
        {
            if (!isWritten && unreadableBytes >= 2 * Block)
            {
                isWritten = true;
                var (offset, bytes) = otherBadBlock == 1 ? (Block, content[Block..(2 * Block)]) : (content.Length, [1]);
                Write(volume, inode, offset, bytes);
            }
        });

        Assert.True(isWritten);
        Assert.Equal(expected, ReadBlocks(volume, inode, content));
    }

    [Fact]
    public void A_bad_sector_stays_an_error_when_a_lost_spool_later_ends_its_checksum()
    {
        var failing = new BadSectorDevice(TestVolume.Format(VolumeMode.Extent, 32 * MiB));
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern(15_000, seed: 1);
        long inode = MakeClip(volume, content);
        failing.Bad.Add(AddressOf(volume, inode, block: 0));
        Move(volume, bay, _ => { });

        Lose(volume, AddressOf(volume, inode, block: 3));

        Assert.Equal("E..E", ReadBlocks(volume, inode, content));
    }

    [Fact]
    public void A_bad_sector_beside_lost_bytes_does_not_read_as_zeros()
    {
        var failing = new BadSectorDevice(TestVolume.Format(VolumeMode.Extent, 32 * MiB), staysBad: true);
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern(10_000, seed: 1);
        long inode = MakeClip(volume, content);
        Lose(volume, AddressOf(volume, inode, block: 2));
        failing.Bad.Add(AddressOf(volume, inode, block: 0));

        Move(volume, bay, _ => { });

        Assert.Equal("E.E", ReadBlocks(volume, inode, content));
    }

    // The second bad sector ends the checksum that might have stood in for the list.
    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_file_with_no_room_for_the_list_stops_a_move(VolumeMode mode)
    {
        var failing = new BadSectorDevice(TestVolume.Format(mode, 32 * MiB));
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern((3 * Block) + 200, seed: 1);
        long inode = MakeClip(volume, content[..^100]);
        FillAttributes(volume, inode);
        long[] bad = [AddressOf(volume, inode, block: 0), AddressOf(volume, inode, block: 3)];
        Write(volume, inode, content.Length - 100, content[^100..]);
        failing.Bad.UnionWith(bad);

        var refusal = Assert.Throws<FileSystemException>(() => Move(volume, bay, _ => { }));

        Assert.Contains("remove an attribute", refusal.Message, StringComparison.Ordinal);
        Assert.Same(failing, bay.Disk);
    }

    [Fact]
    public void A_sector_that_fails_in_the_last_copy_is_listed_before_the_switch()
    {
        var failing = new BadSectorDevice(TestVolume.Format(VolumeMode.Extent, 32 * MiB, version: 1));
        using var bay = new Bay(failing);
        using var volume = new TestVolume(bay);
        byte[] content = TestVolume.Pattern(4 * Block, seed: 1);
        long inode = MakeClip(volume, content);
        volume.Volume.Upgrade(_ => { }, TestContext.Current.CancellationToken);
        var target = new MemoryDevice(32 * MiB);
        MemoryDevice? atSwitch = null;
        var move = new DiskMove(target, "old", () => (bay.Disk, atSwitch) = (target, target.Copy()))
        {
            // This is first asked after the rounds. A write beside the sector has it copied again.
            FindObstacle = () =>
            {
                if (failing.Bad.Count == 0)
                {
                    Write(volume, inode, Block, content[Block..(2 * Block)]);
                    volume.Volume.Checkpoint();
                    failing.Bad.Add(AddressOf(volume, inode, block: 0));
                }

                return null;
            },
        };

        volume.Volume.MoveTo(move, _ => { }, TestContext.Current.CancellationToken);

        using var afterPowerCut = new TestVolume(atSwitch!);
        Assert.Equal("E...", ReadBlocks(afterPowerCut, inode, content));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_spool_loses_nothing_with_a_block_that_has_been_written_anew(VolumeMode mode)
    {
        using var volume = TestVolume.Create(mode);
        byte[] content = TestVolume.Pattern(4 * Block, seed: 1);
        long inode = MakeClip(volume, content);
        long address = AddressOf(volume, inode, block: 1);
        content.AsSpan(Block, Block).Fill(7);
        Write(volume, inode, Block, content[Block..(2 * Block)]);

        Lose(volume, address);

        Assert.Equal("....", ReadBlocks(volume, inode, content));
    }

    // The film keeps a move busy after it has passed the clip.
    private static long MakeClip(TestVolume volume, byte[] content)
    {
        long inode = volume.MakeFile("clip", content);
        volume.Volume.Checkpoint();
        volume.MakeFile("film", TestVolume.Pattern(9 * MiB, seed: 2));
        volume.Remount();
        return inode;
    }

    private static void FillAttributes(TestVolume volume, long inode)
    {
        for (int bytes = 1 << 16; bytes > 0; bytes /= 2)
        {
            byte[] name = TestVolume.Name($"user.{bytes}");
            Record.Exception(() => volume.Volume.Attributes.Set(inode, name, new byte[bytes]));
        }
    }

    private static long AddressOf(TestVolume volume, long inode, int block) =>
        volume.PlaceOf(inode, block * Block) / Block;

    private static void Write(TestVolume volume, long inode, long offset, byte[] bytes)
    {
        volume.Volume.Files.Open(inode, writable: true);
        volume.Volume.Files.Write(inode, offset, bytes);
    }

    private static void Move(TestVolume volume, Bay bay, Action<long> withUnreadableBytes)
    {
        var target = new MemoryDevice(48 * MiB);
        volume.Volume.MoveTo(
            new DiskMove(target, "old", () => bay.Disk = target),
            tally => withUnreadableBytes(tally.UnreadableBytes),
            TestContext.Current.CancellationToken);
    }

    private static void Lose(TestVolume volume, long address)
    {
        var lost = new LostBlocks();
        lost.Add(new BlockRange(address, 1));
        volume.Volume.Spools.NoteLost(lost);
    }

    /// <summary>A letter for each block after a remount: '.' is right, 'E' an error and 'X' wrong.</summary>
    private static string ReadBlocks(TestVolume volume, long inode, byte[] expected)
    {
        volume.Remount();
        return string.Concat(expected.Chunk(Block).Select((block, index) =>
        {
            byte[] found = new byte[block.Length];
            var error = Record.Exception(() => volume.Volume.Files.Read(inode, index * Block, found));
            return error is FileSystemException ? 'E' : found.SequenceEqual(block) ? '.' : 'X';
        }));
    }
}
