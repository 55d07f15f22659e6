using System.Text;
using LimeFs.Core.Disk;
using LimeFs.Core.Retention;
using LimeFs.Core.Tests.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>Makes the images of a new format version: run this project with <c>-explicit only</c>.</summary>
public class GoldenImageMaker
{
    private readonly Machine _machine = new() { Error = TimeSpan.FromDays(-9000) };

    [Theory(Explicit = true)]
    [ClassData(typeof(BothModes))]
    public void Make_a_clean_image_and_one_with_a_journal(VolumeMode mode)
    {
        var memory = TestVolume.Format(mode, 16 << 20);
        var device = new HookedDevice(memory);
        using var paths = new TestVolume(device, OptionsFor(seeks: false));
        paths.Volume.SetLabel("caméra");
        Fill(paths, "checkpointed");
        if (mode == VolumeMode.Log)
        {
            // This moves the journal to the end.
            memory.SizeBytes = 128 << 20;
            paths.Volume.Grow();
        }

        // A gap that the clocks cannot measure, and then one that they can.
        for (int boot = 0; boot < 2; boot++)
        {
            paths.Volume.Close();
            HealthStore.Write(memory, paths.Volume.Superblock, GoldenHealth.Record);
            _machine.Now += TimeSpan.FromHours(5);
            _machine.Error = null;
            _machine.Boot();
            paths.Remount();
            _machine.Now += TimeSpan.FromHours(1);
            paths.Volume.Rules.Enforcer.Enforce();
        }

        var manifest = Manifest.Of(paths);
        paths.Volume.Close();
        Save(memory, "clean", manifest);
        paths.Remount();

        LeaveOrphan(paths, "orphan");
        paths.Volume.Checkpoint();
        Fill(paths, "journalled");
        paths.Volume.Sync();
        paths.Delete("checkpointed/many/7");
        paths.Volume.Files.Write(paths.Find("checkpointed/plain"), 5000, "overwritten"u8);
        LeaveOrphan(paths, "later orphan");
        paths.Volume.Sync();

        // The power fails in an overwrite, once extent mode has invalidated the checksum.
        manifest = Manifest.Of(paths);
        device.BeforeFlush = () =>
        {
            device.BeforeFlush = null;
            Save(memory, "journal", manifest);
        };
        paths.Volume.Files.Write(paths.Find("checkpointed/long"), 70_000, "lost"u8);
        paths.Volume.Sync();
    }

    [Theory(Explicit = true)]
    [ClassData(typeof(BothModes))]
    public void Make_an_image_whose_journal_carries_data(VolumeMode mode)
    {
        var memory = TestVolume.Format(mode, 64 << 20);
        var superblock = SuperblockSet.Read(memory).Newest;
        var remapped = new RemappedBlocks(superblock.Journal.Start + 1);
        SuperblockSet.Write(memory, superblock with { RemappedBlocks = remapped });
        using var paths = new TestVolume(memory, OptionsFor(seeks: true));
        string[] cameras = ["door", "yard", "cut"];
        Array.ForEach(cameras, camera => paths.Make(camera));
        void Record()
        {
            foreach (string camera in cameras)
            {
                long size = paths.Stat(camera).Size;
                paths.Volume.Files.Write(paths.Find(camera), size, Content($"{camera} {size}", 3000));
            }

            paths.Volume.Sync();
        }

        // Up to the end of a lap of the journal, so that what counts lies on both sides of it.
        while (new VolumeReader(memory).Journal.Records is not [.., var last]
            || paths.Stat("door").Size < 300_000 || last.Place.End < superblock.Journal.End - 12)
        {
            Record();
        }

        paths.Volume.Engine.Scheduler.Checkpoint(IoPriority.Sync, isForced: true);
        Record();
        paths.Volume.Files.Truncate(paths.Find("cut"), 1000);
        Enumerable.Range(0, 4).ToList().ForEach(_ => Record());

        // A record that counts now lies in the bad block, and must be read from the remapped block.
        var image = memory.Copy();
        image.Write(Blocks.ToBytes(superblock.Journal.Start + 1), new byte[Blocks.Size]);
        Save(image, "carried", Manifest.Of(paths));
    }

    [Fact(Explicit = true)]
    public void Make_an_image_upgraded_from_format_1()
    {
        using var paths = new TestVolume(new GoldenImage("1/extent-journal").Load(), OptionsFor(seeks: false));
        paths.Volume.Upgrade(_ => { }, CancellationToken.None);
        paths.Remount();
        paths.Volume.Files.Write(paths.Find("checkpointed/plain"), 30_000, Content("appended", 70_000));
        var manifest = Manifest.Of(paths);
        paths.Volume.Close();
        Save(paths.Memory, "upgraded", manifest);
    }

    private static void Save(MemoryDevice device, string state, List<string> manifest)
    {
        var superblock = SuperblockSet.Read(device).Newest;
        TestVolume.AssertClean(device);
        new GoldenImage($"{superblock.Version}/{superblock.Mode}-{state}".ToLowerInvariant()).Save(device, manifest);
    }

    // Text that compresses well, and differs from block to block.
    internal static byte[] Content(string name, int bytes)
    {
        var lines = Enumerable.Range(0, int.MaxValue).Select(number => $"{name} {number / 64}\n");
        return [.. lines.SelectMany(line => Encoding.ASCII.GetBytes(line)).Take(bytes)];
    }

    private static void LeaveOrphan(TestVolume paths, string name)
    {
        paths.Volume.Files.Open(paths.MakeFile(name, Content(name, 9000)), writable: false);
        paths.Delete(name);
    }

    private VolumeOptions OptionsFor(bool seeks) =>
        TestVolume.Deterministic with { Seeks = seeks, Clock = _machine, ReadHostTime = _machine.Read };

    private void Fill(TestVolume paths, string top)
    {
        var volume = paths.Volume;
        _machine.Now += TimeSpan.FromMinutes(1);
        long directory = paths.Make(top, FileType.Directory);
        long plain = paths.MakeFile($"{top}/plain", Content(top, 30_000));
        volume.Names.Link(plain, directory, TestVolume.Name("hard link \u00ff\n"));
        volume.Inodes.Change(plain, new InodeChange(
            0b110_111_101_000, 1000, uint.MaxValue - 1,
            AccessedNanoseconds: -1_234_567_891, ModifiedNanoseconds: 1L << 62));
        volume.Attributes.Set(plain, TestVolume.Name("user.empty"), []);
        volume.Attributes.Set(plain, TestVolume.Name("user.long"), Content("attribute", 5000));
        paths.Make($"{top}/{new string('n', 255)}", FileType.SymbolicLink, Content("target", 4095));
        foreach (var type in new[] { FileType.Fifo, FileType.Socket, FileType.CharacterDevice, FileType.BlockDevice })
        {
            var wanted = new NewInode(InodeRecord.ModeOf(type, 0b110_000_000), Device: 0x12345678);
            volume.Names.Create(directory, TestVolume.Name($"{type}"), wanted);
        }

        long sparse = paths.Make($"{top}/sparse");
        for (int extent = 0; extent < 130; extent++)
        {
            volume.Files.Write(sparse, extent * 8192, Content($"piece {extent}", 100));
        }

        long reserved = paths.Make($"{top}/reserved");
        volume.Files.Allocate(reserved, 0, 65536, keepSize: true);
        volume.Files.Write(reserved, 10_000, Content("reserved", 100));

        // Its checksums take two items.
        volume.Files.Write(paths.MakeFile($"{top}/long", Content("long", 200_000)), 9 << 20, Content("far", 70_000));
        volume.Inodes.SetFlags(paths.MakeFile($"{top}/evidence", Content("evidence", 100)), InodeFlags.Immutable);
        volume.Inodes.SetFlags(paths.MakeFile($"{top}/diary", Content("diary", 100)), InodeFlags.AppendOnly);

        long many = paths.Make($"{top}/many", FileType.Directory);
        volume.Inodes.Change(many, new InodeChange(0b111_101_101, 1000));
        byte[] acl = Convert.FromHexString("02000000" + "01000700ffffffff" + "04000500ffffffff" + "20000000ffffffff");
        volume.Attributes.Set(many, TestVolume.Name("system.posix_acl_default"), acl);
        var outer = new RetentionRule { KeepFree = new SizeOrShare(0, 0.05), MinAge = TimeSpan.FromDays(1) };
        var inner = new RetentionRule
        {
            MaxBytes = 8 << 20,
            MaxAge = TimeSpan.FromDays(30),
            KeepFree = new SizeOrShare(1 << 20, null),
            Patterns = [[.. "*.ts"u8], [.. "[a-c]?"u8]],
        };
        volume.Rules.Editor.Set(directory, outer, Credentials.Root);
        volume.Rules.Editor.Set(many, inner, new Credentials(1000, [44, 1000]));
        for (int number = 0; number < 40; number++)
        {
            paths.MakeFile($"{top}/many/{number}", Content($"file {number}", number));
        }
    }
}
