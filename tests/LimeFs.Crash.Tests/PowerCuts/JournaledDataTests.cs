using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.PowerCuts;

/// <summary>Cuts while file data is in the journal, and on its way out of it.</summary>
public sealed class JournaledDataTests
{
    private const int WriteBytes = 9400;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Recorders_survive_cuts_while_their_data_is_written_back_across_laps(VolumeMode mode)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: mode.On(disk: true).Options());
        using var mount = simulator.Mount(Images.Used(mode));
        long outlived = 0, writeBacks = 0;
        foreach (var (index, operation) in Recorders(Effort.Of(30, 90)).Index())
        {
            var moments = mount.Apply(operation);
            var state = mount.Volume.Superblock.JournalState;
            bool isWrittenBack = moments.Count > 1;
            outlived += state.Tail < state.Head ? 1 : 0;
            writeBacks += isWrittenBack ? 1 : 0;
            if (Effort.IsSoak || index % (isWrittenBack ? 2 : 7) == 0)
            {
                simulator.VerifyEveryCopy(moments, $"operation {index}");
            }
        }

        var superblock = mount.Volume.Superblock;
        Effort.Report(superblock.JournalState.Head / superblock.Journal.Length, "journal laps with data");
        Effort.Report(outlived, "operations with data older than the checkpoint");
        Effort.Report(writeBacks, "commits that wrote back journaled data");
        Effort.Report(simulator.Images, "crash images of journaled data");
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_truncate_a_delete_or_a_reuse_between_record_and_cut_shows_no_stale_byte(VolumeMode mode)
    {
        Operation[][] endings =
        [
            [new Operation.Truncate("#a", 4500), new Operation.Sync(), new Operation.Truncate("#a", 20_000)],
            [new Operation.Truncate("#a", 0), new Operation.Write("#a", 6000, 100, Seed: 5)],
            [new Operation.Truncate("#a", 12_100), new Operation.Write("#a", 12_200, 50, Seed: 5)],
            [new Operation.Punch("#a", 3000, 6000)],
            [new Operation.Allocate("#a", 3000, 6000, Zero: true), new Operation.Write("#a", 4200, 10, Seed: 5)],
            [
                new Operation.Close("#a"), new Operation.Remove("/a"), new Operation.Sync(),
                new Operation.Create("/a"), new Operation.Write("/a", 9000, 9000, Seed: 5),
            ],
            [Maintenance.WriteBack("/a"), new Operation.Write("#a", 5000, 3000, Seed: 5), Maintenance.WriteBack("/a")],
            [
                Maintenance.WriteBack("/a"), new Operation.Truncate("#a", 0), new Operation.Sync(),
                new Operation.Create("/b"), new Operation.Write("/b", 0, 14_000, Seed: 5), Maintenance.WriteBack("/b"),
            ],
        ];
        var simulator = new PowerCutSimulator(seed: 1, options: mode.On(disk: true).Options());
        var image = Images.NearlyFull(mode, freeBlocks: 60);
        foreach (var ending in endings)
        {
            using var mount = simulator.Mount(image);
            Operation[] start =
            [
                new Operation.Create("/a"), new Operation.Open("/a", "#a"),
                new Operation.Write("#a", 0, 7000, Seed: 1), new Operation.Sync("#a"),
                new Operation.Write("#a", 7000, 7000, Seed: 2), new Operation.Sync("#a"),
            ];
            simulator.Verify(start.SelectMany(mount.Apply), "journaling");
            Assert.Equal(4, new VolumeReader(mount.Now.Cut.Durable).Journal.Data.BlockCount);
            List<Moment> moments = [.. ending.Append(new Operation.Sync()).SelectMany(mount.Apply), mount.Now];
            simulator.Verify(moments, string.Join<Operation>(", ", ending));
            simulator.VerifyKill(moments[^2], string.Join<Operation>(", ", ending));
        }

        Effort.Report(simulator.Images, "crash images of journaled data");
    }

    [Theory]
    [InlineData(FlushKind.Data)]
    [InlineData(FlushKind.JournalRecord)]
    [InlineData(FlushKind.Nodes)]
    [InlineData(FlushKind.OtherCopies)]
    public void The_simulator_finds_the_loss_when_a_recorders_flush_is_left_out(FlushKind flush) =>
        Assert.Throws<BrokenPromiseException>(() => RecordWithout(flush));

    private static void RecordWithout(FlushKind flush)
    {
        var simulator = new PowerCutSimulator(seed: 1, flush, Setup.ExtentOnDisk.Options());
        using var mount = simulator.Mount(Images.Used(VolumeMode.Extent));
        foreach (var operation in Recorders(30))
        {
            simulator.VerifyEveryCopy([.. mount.Apply(operation), mount.Now], "recorders");
        }
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_file_that_holds_a_copy_of_the_journal_is_only_data(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(256 << 20);
        paths.MakeFile("first", "first"u8);
        paths.Volume.Sync();

        // Each is a whole record, made for the block that it would lie in if data were written as it comes.
        var journal = paths.Volume.Superblock.Journal;
        var forged = new byte[Blocks.ToBytes(16)];
        for (int index = 0; index < 16; index++)
        {
            var deletion = new byte[ItemChange.HeaderBytes];
            ItemChange.Write(deletion, new ItemKey(paths.Find("first"), ItemKind.Inode), [], isDeletion: true);
            var block = forged.AsSpan(index * Blocks.Size);
            JournalBlock.WriteRecord(block, journal.Start + 2 + index, paths.Volume.Superblock, sequence: 3, deletion);
        }

        paths.MakeFile("copy", forged);
        paths.Volume.Sync();
        Assert.Equal(17, new VolumeReader(paths.Device).Journal.Data.BlockCount);

        // Its record loses its first block, as in a power cut.
        paths.Device.Write(Blocks.ToBytes(journal.Start + 1), new byte[Blocks.Size]);
        paths.Crash();
        Assert.Equal("first"u8, paths.ReadAll("first"));
    }

    // Three at once, each synced after every write, and each starting over at times.
    private static IEnumerable<Operation> Recorders(int rounds)
    {
        string[] handles = ["#0", "#1", "#2"];
        foreach (string handle in handles)
        {
            yield return new Operation.Create($"/{handle[1]}");
            yield return new Operation.Open($"/{handle[1]}", handle);
        }

        var sizes = new int[handles.Length];
        for (int step = 0; step < rounds * handles.Length; step++)
        {
            int number = step % handles.Length;
            if (step % 41 == 40)
            {
                yield return new Operation.Truncate(handles[number], sizes[number] = 0);
            }

            yield return new Operation.Write(handles[number], sizes[number], WriteBytes / (1 + number), Seed: step);
            yield return new Operation.Sync(handles[number]);
            sizes[number] += WriteBytes / (1 + number);
        }
    }
}
