using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Check.Tests.Support;

/// <summary>
/// A volume that the engine wrote over several checkpoints: it has every structure, and old tree blocks in its free
/// space.
/// </summary>
internal static class SampleVolume
{
    /// <summary>Where its symbolic link "out" leads, from the root.</summary>
    public const string OutsideFolder = "../outside";

    /// <param name="mode">Its mode.</param>
    /// <param name="withJournal">Whether it ends in a crash, with commits to replay and an open deleted file.</param>
    /// <param name="clips">How many small files it gets. From about 400, .ifile has three levels.</param>
    /// <param name="onDisk">Whether its commits leave file data in the journal.</param>
    public static MemoryDevice Create(VolumeMode mode, bool withJournal, int clips, bool onDisk = false)
    {
        using var test = mode.On(onDisk).Create(16 << 20);
        test.MakeFile("deleted.ts", Pattern(1200 << 10, seed: 1));
        test.Volume.Sync();
        AddOneOfEach(test);
        for (int index = 0; index < clips; index++)
        {
            long clip = test.MakeFile(ClipPath(index), Pattern(1 + (index * 997 % 6000), seed: index));
            test.Volume.Attributes.Set(clip, Name("user.title"), Pattern(600, seed: index));
            if (index % (clips / 3) == 0)
            {
                test.Volume.Checkpoint();
            }
        }

        test.Volume.Checkpoint();
        test.Delete("deleted.ts");
        Enumerable.Range(0, clips).Where(index => index % 5 == 3).Select(ClipPath).ToList().ForEach(test.Delete);
        test.Volume.Checkpoint();
        if (withJournal)
        {
            AddCommits(test);
        }

        return test.Memory.Copy();
    }

    private static string ClipPath(int index) =>
        $"shows/{(index % 2 == 0 ? "old/" : "")}clip {index} {new string('x', index * 37 % 200)}";

    private static void AddOneOfEach(TestVolume test)
    {
        var volume = test.Volume;
        test.Make("shows", FileType.Directory);
        test.Make("shows/old", FileType.Directory);
        test.Make("shows/old/empty", FileType.Directory);
        test.Make("pipe", FileType.Fifo);
        test.Make("disk", FileType.BlockDevice);
        test.Make("out", FileType.SymbolicLink, Name(OutsideFolder));
        test.Make("far", FileType.SymbolicLink, Name(new string('y', 1500)));
        long notes = test.MakeFile("notes \xff\n", Pattern(100, seed: 2));
        volume.Names.Link(notes, test.Find("shows"), Name("notes too"));
        volume.Attributes.Set(notes, Name("user.long"), Pattern(2500, seed: 3));

        // More extents than one block of either tree holds.
        long scattered = test.Make("scattered.ts");
        for (int extent = 0; extent < 140; extent++)
        {
            volume.Files.Allocate(scattered, Blocks.ToBytes(2 * extent), Blocks.Size, keepSize: extent > 100);
            byte[] data = extent % 20 == 0 && extent <= 100 ? Pattern(Blocks.Size, seed: extent) : [];
            volume.Files.Write(scattered, Blocks.ToBytes(2 * extent), data);
        }
    }

    private static void AddCommits(TestVolume test)
    {
        var volume = test.Volume;
        long live = test.MakeFile("shows/live.ts", Pattern(20_000, seed: 4));
        volume.Sync();
        volume.Files.Write(live, 20_000, Pattern(20_000, seed: 5));
        volume.Names.Rename(test.Find("shows/old"), Name("empty"), Root, Name("moved"));
        volume.Attributes.Set(live, Name("user.long"), Pattern(5000, seed: 6));
        volume.Sync();
        volume.Files.Open(test.Find(ClipPath(1)), writable: false);
        test.Delete(ClipPath(1));
        test.Delete(ClipPath(2));
        volume.Sync();
        test.MakeFile("last.ts", Pattern(5000, seed: 7));
        volume.Sync();
    }
}
