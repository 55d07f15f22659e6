using CsCheck;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Format.Tests.Journal;

public sealed class JournalTests : IDisposable
{
    private static readonly Superblock Checkpoint =
        Superblock.ForNewVolume(4096, VolumeMode.Extent) with { Commit = 3, JournalId = 77 };

    private readonly MemoryDevice _device = new(16 << 20);

    public void Dispose() => _device.Dispose();

    private static readonly Gen<List<(ulong, byte[], bool)>> ChangeFields =
        Gen.Select(Gen.ULong, Gen.Byte.Array[0, 1024], Gen.Bool).List[0, 8];

    [Fact]
    public void Changes_round_trip() => ChangeFields.ForAll(samples =>
    {
        var changes = samples.ConvertAll(
            sample => new ItemChange(new ItemKey(sample.Item1, 1), sample.Item3 ? [] : sample.Item2, sample.Item3));
        var read = ItemChange.ReadAll(Encode(changes))!;
        Assert.Equal(changes.Select(Describe), read.Select(Describe));
    }, samples: 100);

    [Fact]
    public void Records_of_several_blocks_are_read_in_order()
    {
        WriteRecords(Checkpoint, 1, 500, 2);
        var journal = JournalContents.Read(_device, Checkpoint);
        Assert.Equal([1, 500, 2], journal.Records.Select(record => record.Changes.Count));
        Assert.Null(journal.Damage);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void A_last_record_with_any_block_missing_is_a_torn_tail(int lostBlock)
    {
        WriteRecords(Checkpoint, 1, 500);
        Erase(lostBlock);
        var journal = JournalContents.Read(_device, Checkpoint);
        Assert.Equal((1, null), (journal.Records.Count, journal.Damage));
    }

    [Fact]
    public void A_bad_record_that_a_later_one_calls_flushed_is_damage()
    {
        WriteRecords(Checkpoint, 1, 500, 2);
        Erase(2);
        var journal = JournalContents.Read(_device, Checkpoint);
        Assert.Equal("journal record 2 was flushed and is now bad", journal.Damage);
        Assert.Equal((1, 3), (Assert.Single(journal.Records).Sequence, Assert.Single(journal.Stranded).Sequence));
    }

    [Fact]
    public void Records_of_another_mkfs_or_mount_are_not_replayed()
    {
        Superblock[] others = [Checkpoint with { Seed = Checkpoint.Seed + 1 }, Checkpoint with { JournalId = 78 }];
        Assert.All(others, other =>
        {
            WriteRecords(other, 1, 1, 1);
            WriteRecords(Checkpoint, 1);
            var journal = JournalContents.Read(_device, Checkpoint);
            Assert.Equal((1, 0, null), (journal.Records.Count, journal.Stranded.Count, journal.Damage));
        });
    }

    [Fact]
    public void In_format_1_a_record_belongs_to_one_checkpoint()
    {
        var checkpoint = Checkpoint with { Version = 1 };
        WriteRecords(checkpoint with { Commit = 2 }, 1, 1, 1);
        WriteRecords(checkpoint, 1);
        Assert.Single(JournalContents.Read(_device, checkpoint).Records);
    }

    [Fact]
    public void A_closed_journal_is_not_read()
    {
        WriteRecords(Checkpoint, 1);
        var closed = Checkpoint with { JournalState = new JournalState(IsClosed: true) };
        Assert.Empty(JournalContents.Read(_device, closed).Records);
        Assert.Equal(0, _device.Reads);
    }

    private static string Describe(ItemChange change) =>
        $"{change.Key} {change.IsDeletion} {Convert.ToHexString(change.Value.Span)}";

    private static byte[] Encode(IEnumerable<ItemChange> changes) => [.. changes.SelectMany(change =>
    {
        var bytes = new byte[ItemChange.HeaderBytes + change.Value.Length];
        ItemChange.Write(bytes, change.Key, change.Value.Span, change.IsDeletion);
        return bytes;
    })];

    private void Erase(int journalBlock) =>
        _device.Write(Blocks.ToBytes(Checkpoint.Journal.Start + journalBlock), new byte[Blocks.Size]);

    private void WriteRecords(Superblock checkpoint, params int[] changeCounts)
    {
        long address = checkpoint.Journal.Start;
        foreach (var (index, count) in changeCounts.Index())
        {
            var orphans = Enumerable.Range(2, count).Select(inode => ItemKey.ForOrphan(inode));
            byte[] payload = Encode(orphans.Select(key => new ItemChange(key, default, IsDeletion: false)));
            var blocks = new byte[JournalBlock.CountFor(payload.Length) * Blocks.Size];
            JournalBlock.WriteRecord(blocks, address, checkpoint, sequence: index + 1, payload);
            _device.Write(Blocks.ToBytes(address), blocks);
            address += blocks.Length / Blocks.Size;
        }
    }
}
