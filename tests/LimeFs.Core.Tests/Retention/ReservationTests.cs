using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

/// <summary>An fallocate that has begun to delete must succeed, whatever comes between.</summary>
public sealed class ReservationTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    [Theory]
    [InlineData("fallocate")]
    [InlineData("write")]
    [InlineData("open")]
    [InlineData("link")]
    [InlineData("flag")]
    [InlineData("move")]
    [InlineData("flag the folder")]
    [InlineData("remove the rule")]
    public void Nothing_takes_the_room_or_the_files_that_a_reservation_counts_on(string rival)
    {
        using var test = Filled(VolumeMode.Extent);
        var (files, clips) = (test.Volume.Files, test.List("a"));
        var (large, other) = (test.Disk.Make("large"), test.Disk.Make("other"));
        void ForClips(Action<string> act) => clips[1..].ForEach(clip => Attempt(() => act($"a/{clip}")));
        var thread = new Thread(() => Attempt(rival switch
        {
            "fallocate" => () => files.Allocate(other, 0, 18 * Megabyte, keepSize: false),
            "write" => () => files.Write(other, 0, new byte[18 * Megabyte]),
            "open" => () => ForClips(clip => files.Open(Find(test, clip), writable: false)),
            "link" => () => ForClips(clip => test.Volume.Names.Link(Find(test, clip), 1, TestVolume.Name(clip[2..]))),
            "flag" => () => ForClips(clip => test.Volume.Inodes.SetFlags(Find(test, clip), InodeFlags.Immutable)),
            "move" => () => ForClips(clip => test.Rename(clip, clip[2..])),
            "flag the folder" => () => test.Volume.Inodes.SetFlags(test.Disk.Find("a"), InodeFlags.Immutable),
            _ => () => test.Set("a", null),
        }));

        // After the first delete the rival goes as far as it can.
        test.Deleted = (_, _) =>
        {
            if (thread.ThreadState.HasFlag(ThreadState.Unstarted))
            {
                thread.Start();
                Assert.True(SpinWait.SpinUntil(() => thread.ThreadState != ThreadState.Running, Patience));
            }
        };
        files.Allocate(large, 0, 18 * Megabyte, keepSize: false);

        Assert.True(thread.Join(Patience));
        Assert.Equal(18 * Megabyte, test.Disk.Stat("large").Size);
        if (rival != "write")
        {
            Assert.InRange(clips.Intersect(test.List().Select(Path.GetFileName)).Count(), 7, 12);
        }
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void At_any_size_it_either_succeeds_or_deletes_nothing(VolumeMode mode)
    {
        using var probe = Filled(mode);
        long allBytes = (probe.Volume.GetSpace().AvailableBlocks << 12) + (24 * Megabyte);
        HashSet<bool> outcomes = [];
        for (long bytes = allBytes - (Megabyte / 2); bytes < allBytes + (Megabyte / 4); bytes += Megabyte / 8)
        {
            using var test = Filled(mode);
            bool fits = Attempt(() => test.Volume.Files.Allocate(test.Disk.Make("large"), 0, bytes, keepSize: false));
            Assert.True(fits || test.List("a").Count == 24, $"{bytes} bytes failed, and cost files.");
            outcomes.Add(fits);
        }

        Assert.Equal(2, outcomes.Count);
    }

    [Fact]
    public void One_larger_than_a_limit_on_size_is_refused()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/day");
        test.Set("a", new RetentionRule { MaxBytes = 4 * Megabyte });
        test.Record(Megabyte, "a/1", "a/2");
        long file = test.Disk.Make("a/day/large");

        TestVolume.AssertFails(Errno.NoSpace, () => test.Volume.Files.Allocate(file, 0, 5 * Megabyte, keepSize: true));
        TestVolume.AssertFails(Errno.NoSpace, () => test.Volume.Files.ZeroRange(file, 0, 5 * Megabyte, false));
        test.Volume.Files.Allocate(file, 0, 2 * Megabyte, keepSize: false);
        test.Enforce();

        Assert.Equal(["1", "2", "day/", "day/large"], test.List("a"));
    }

    [Fact]
    public void One_that_does_not_fit_beside_the_protected_files_is_refused_too()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", new RetentionRule { MaxBytes = 8 * Megabyte });
        test.Record(Megabyte, "a/.index", "a/.state", "a/1", "a/2", "a/3");
        test.Volume.Sync();
        long file = test.Disk.Make("a/large");

        TestVolume.AssertFails(Errno.NoSpace, () => test.Volume.Files.Allocate(file, 0, 7 * Megabyte, keepSize: false));
        test.Volume.Files.Allocate(file, 0, 5 * Megabyte, keepSize: false);
        test.Enforce();

        Assert.Equal([".index", ".state", "3", "large"], test.List("a"));
    }

    [Fact]
    public void One_in_many_steps_that_has_no_room_takes_no_step()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", new RetentionRule { MaxBytes = 30 * Megabyte });
        test.Disk.MakeFile("ballast", new byte[12 * Megabyte]);
        long file = test.Disk.Make("a/riddled");
        Enumerable.Range(0, 2100).ToList().ForEach(index => test.Volume.Files.Write(file, index * 8192L, [1]));
        test.Volume.Checkpoint();

        TestVolume.AssertFails(Errno.NoSpace, () => test.Volume.Files.Allocate(file, 0, 28 * Megabyte, keepSize: true));

        Assert.Equal(2100, test.Disk.Stat("a/riddled").AllocatedBlocks);
    }

    private static RuledVolume Filled(VolumeMode mode)
    {
        var test = new RuledVolume(mode);
        test.MakeFolders("a");
        test.Set("a", new RetentionRule { KeepFree = new SizeOrShare(Megabyte, null) });
        test.Record(Megabyte, [.. Enumerable.Range(10, 24).Select(number => $"a/{number}")]);
        test.Volume.Checkpoint();
        return test;
    }

    private static long Find(RuledVolume test, string path) =>
        test.Volume.Names.TryLookup(test.Disk.Split(path).Directory, test.Disk.Split(path).Name, out var status)
            ? status.Inode
            : throw new FileSystemException(Errno.NotFound);

    private static bool Attempt(Action action)
    {
        try
        {
            action();
            return true;
        }
        catch (FileSystemException error) when (error.Error is Errno.NoSpace or Errno.Stale or Errno.NotFound)
        {
            return false;
        }
    }
}
