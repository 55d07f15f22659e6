using LimeFs.Core;
using LimeFs.Core.Relocation;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Volumes;

/// <summary>What the engine guarantees, whatever a cleaner asks of it and whatever happens during the copy.</summary>
public sealed class RelocatorTests : IDisposable
{
    private const int FileBlocks = 8;
    private const long FreeAddress = 5000;

    private readonly WatchedDevice _device = new(TestVolume.Format(VolumeMode.Extent));
    private readonly byte[] _content = TestVolume.Pattern(FileBlocks * Blocks.Size, seed: 1);
    private readonly TestVolume _volume;
    private readonly Relocator _relocator;
    private readonly BlockMove _move;

    public RelocatorTests()
    {
        _volume = new TestVolume(_device);
        _move = MoveOf(_volume.MakeFile("a", _content), FreeAddress);
        _volume.Volume.Checkpoint();
        _relocator = new Relocator(_volume.Volume, bufferBlocks: 2);
    }

    private FileOperations Files => _volume.Volume.Files;

    [Fact]
    public void A_move_is_durable_frees_its_source_and_keeps_to_the_buffer()
    {
        long longestRead = 0;
        _device.OnRead = (_, length) => longestRead = Math.Max(longestRead, length);

        Assert.Equal([_move], Move(_move));

        Assert.Equal(2 * Blocks.Size, longestRead);
        Assert.True(_relocator.ReadFreeSpace(free => free.IsFree(_move.Source)));
        AssertAt(FreeAddress);
    }

    [Fact]
    public void A_move_with_a_wrong_source_or_a_taken_target_is_left_out()
    {
        long inode = _volume.MakeFile("b", TestVolume.Pattern(Blocks.Size, seed: 2));
        var other = MoveOf(inode, FreeAddress + FileBlocks - 1);

        Assert.Empty(
            Move(
                _move with { From = _move.From + 1 },
                _move with { To = other.From },
                _move with { Unwritten = true },
                _move with { To = 0 }));
        Assert.Equal([_move], Move(_move, other));

        AssertAt(FreeAddress);
    }

    [Fact]
    public void A_file_that_gets_a_writer_during_the_copy_stays()
    {
        DuringTheCopy(() => Files.Open(_move.Inode, writable: true));

        Assert.Empty(Move(_move));

        AssertAt(_move.From);
    }

    [Fact]
    public void What_is_written_during_the_copy_follows_the_file()
    {
        _content.AsSpan(0, 5000).Fill(7);
        DuringTheCopy(() => Files.Write(_move.Inode, 0, _content.AsSpan(0, 5000)));

        Assert.Single(Move(_move));

        AssertAt(FreeAddress);
    }

    [Fact]
    public void A_hole_that_is_punched_during_the_copy_stays_a_hole()
    {
        _content.AsSpan(Blocks.Size, Blocks.Size).Clear();
        DuringTheCopy(() => Files.PunchHole(_move.Inode, Blocks.Size, Blocks.Size));

        Assert.Empty(Move(_move));

        AssertAt(_move.From);
    }

    [Fact]
    public void A_target_that_fallocate_takes_during_the_copy_reads_as_zeros()
    {
        long reserved = _volume.Make("reserved");
        DuringTheCopy(() => Files.Allocate(reserved, 0, 24 << 20, keepSize: false));

        Assert.Empty(Move(_move));

        Assert.Contains(_volume.ExtentsOf(reserved), extent => extent.PhysicalRange.Overlaps(_move.Target));
        Assert.False(_volume.ReadAll(reserved).AsSpan().ContainsAnyExcept((byte)0));
        AssertAt(_move.From);
    }

    [Fact]
    public void An_unwritten_extent_moves_with_no_copy()
    {
        long reserved = _volume.Make("reserved");
        Files.Allocate(reserved, 0, 1 << 20, keepSize: false);
        var move = MoveOf(reserved, FreeAddress);
        bool IsMoved(long block) => move.Source.Contains(block) || move.Target.Contains(block);
        _device.OnRead = _device.OnWrite = (offset, _) => Assert.False(IsMoved(offset / Blocks.Size));

        Move(move);

        Assert.Equal([new Extent(0, FreeAddress, move.Length, Unwritten: true)], _volume.ExtentsOf(reserved));
    }

    [Fact]
    public void Cancelling_stops_a_pass_at_the_next_request()
    {
        using var stop = new CancellationTokenSource();
        int writes = 0;
        _device.OnRead = (_, _) => stop.Cancel();
        _device.OnWrite = (_, _) => writes++;

        Assert.Throws<OperationCanceledException>(() => _relocator.Move([_move], stop.Token));

        Assert.Equal(0, writes);
        AssertAt(_move.From);
    }

    [Fact]
    public void An_unreadable_block_ends_the_pass_and_leaves_the_volume_writable()
    {
        _device.OnRead = (_, _) => throw new IOException("bad sector");

        Assert.Contains("bad sector", Assert.Throws<FileSystemException>(() => Move(_move)).Message);

        _device.OnRead = null;
        Assert.False(_volume.Volume.IsReadOnly);
        AssertAt(_move.From);
    }

    [Fact]
    public void A_failed_write_turns_the_volume_read_only()
    {
        _device.OnWrite = (_, _) => throw new IOException("unplugged");

        TestVolume.AssertFails(Errno.InputOutput, () => Move(_move));

        Assert.True(_volume.Volume.IsReadOnly);
        _device.OnWrite = null;
        AssertAt(_move.From);
    }

    [Fact]
    public void The_layout_is_read_with_no_inode_block()
    {
        UntidyFiles.Make(_volume, share: 0.5);
        var inodes = UntidyFiles.Walk(_volume.Volume, TestVolume.Root).ToList();
        var inodeBlocks = inodes.SelectMany(_volume.Volume.Layout.GetInodeBlocks).ToHashSet();
        int extents = inodes.Distinct().Sum(inode => _volume.ExtentsOf(inode).Count);
        _volume.Remount();
        _device.OnRead = (offset, _) => Assert.DoesNotContain(offset / Blocks.Size, inodeBlocks);
        using var relocator = new Relocator(_volume.Volume, bufferBlocks: 1);

        Assert.Equal(extents, relocator.ReadLayout(TestContext.Current.CancellationToken).Pieces.Length);
    }

    public void Dispose()
    {
        _relocator.Dispose();
        _volume.Dispose();
    }

    private BlockMove MoveOf(long inode, long to) => BlockMove.Of(inode, Assert.Single(_volume.ExtentsOf(inode)), to);

    private IReadOnlyList<BlockMove> Move(params BlockMove[] moves) =>
        _relocator.Move(moves, TestContext.Current.CancellationToken);

    private void DuringTheCopy(Action action) => _device.OnWrite = (_, _) =>
    {
        _device.OnWrite = null;
        action();
    };

    private void AssertAt(long address)
    {
        _volume.Crash();
        Assert.Equal(address, _volume.ExtentsOf(_move.Inode)[0].Physical);
        Assert.Equal(_content, _volume.ReadAll(_move.Inode));
    }
}
