using LimeFs.Core.Retention;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>What operations cost, counted in device requests and bytes.</summary>
public class DeviceCostTests
{
    private static readonly VolumeOptions SmallCache = TestVolume.Deterministic with { CacheBytes = 1 << 20 };

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Short_synced_appends_read_nothing(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        long inode = paths.Make("index");
        paths.Volume.Files.Open(inode, writable: true);
        long reads = paths.Memory.Reads;
        for (int round = 0; round < 200; round++)
        {
            paths.Volume.Files.Write(inode, round * 188, new byte[188]);
            paths.Volume.Files.Sync(inode);
        }

        Assert.Equal(reads, paths.Memory.Reads);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Syncing_an_unchanged_file_costs_nothing_even_beside_a_changed_one(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        long quiet = paths.MakeFile("quiet", "data"u8);
        paths.Volume.Files.Open(quiet, writable: true);
        paths.Volume.Files.Sync(quiet);
        long busy = paths.MakeFile("busy", "data"u8);

        long requests = paths.Memory.Requests;
        paths.Volume.Files.Sync(quiet);
        Assert.Equal(requests, paths.Memory.Requests);
        paths.Volume.Files.Sync(busy);
        Assert.Equal(requests + 4, paths.Memory.Requests);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Opening_reading_and_closing_a_volume_writes_nothing(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        paths.MakeFile("file", "data"u8);
        paths.Remount();
        long writes = paths.Memory.Writes;
        Assert.Equal("data"u8, paths.ReadAll("file"));
        paths.Remount();
        Assert.Equal(writes, paths.Memory.Writes);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Writing_and_reading_allocate_no_managed_memory(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        var files = paths.Volume.Files;
        long inode = paths.Make("stream");
        files.Open(inode, writable: true);
        byte[] data = new byte[18_800];
        void Record(int firstWrite, int writes)
        {
            for (int write = firstWrite; write < firstWrite + writes; write++)
            {
                files.Write(inode, write * data.Length, data);
                files.Read(inode, write / 2 * data.Length, data);
            }
        }

        // The first round sizes the pool and both page lists.
        for (int round = 0; round < 2; round++)
        {
            Record(round * 200, 200);
            files.Sync(inode);
        }

        long allocated = GC.GetAllocatedBytesForCurrentThread();
        Record(400, 150);
        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - allocated);
    }

    [Fact]
    public void Counting_the_files_under_a_rule_keeps_to_the_cache_and_reads_many_leaves_at_once()
    {
        const long CacheBytes = 1 << 20;
        using var made = TestVolume.Create(VolumeMode.Extent, 128 << 20);
        Enumerable.Range(0, 30_000).ToList().ForEach(number => made.Make($"{number}"));
        made.Volume.Rules.Editor.Set(TestVolume.Root, new RetentionRule { MaxBytes = 1 << 30 }, Credentials.Root);
        made.Volume.Close();
        var device = new HookedDevice(made.Device);
        using var paths = new TestVolume(device, TestVolume.Deterministic with { CacheBytes = CacheBytes });
        var (mostBytes, reads) = (0L, 0);
        var cache = paths.Volume.Engine.Catalog.Cache;
        device.BeforeRead = () => (mostBytes, reads) = (Math.Max(mostBytes, cache.UsedBytes), reads + 1);

        paths.Volume.Rules.Enforcer.AwaitCount();

        Assert.InRange(mostBytes, 1, CacheBytes * 3 / 2);
        Assert.InRange(reads, 1, made.Volume.Layout.GetMetadataBlocks().Sum(range => range.Length) / 2 / 3);
    }

    [Fact]
    public void Threads_that_miss_the_same_block_read_it_once()
    {
        using var made = TestVolume.Create(VolumeMode.Extent);
        long last = Enumerable.Range(0, 300).Select(number => made.Make($"{number}")).Max();
        made.Volume.Close();
        var device = new HookedDevice(made.Device);
        using var paths = new TestVolume(device);
        var inodes = paths.Volume.Inodes;
        Thread[] threads = [.. Enumerable.Range(0, 8).Select(_ => new Thread(() => inodes.GetStatus(last)))];
        int reads = 0;
        bool OthersWait() => threads.All(thread =>
            thread == Thread.CurrentThread || thread.ThreadState is ThreadState.WaitSleepJoin or ThreadState.Stopped);

        // The first read lasts until every other thread waits.
        device.BeforeRead = () =>
        {
            if (Interlocked.Increment(ref reads) == 1)
            {
                SpinWait.SpinUntil(OthersWait, TimeSpan.FromMinutes(1));
            }
        };
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        Assert.InRange(reads, 1, 2);
    }

    [Fact]
    public void A_change_in_a_directory_ten_times_larger_costs_only_a_level_more()
    {
        var (small, large) = (CostOfOneChange(entries: 6000), CostOfOneChange(entries: 60_000));
        Assert.InRange(large.Reads, 1, small.Reads + 4);
        Assert.InRange(large.WrittenBlocks, 1, small.WrittenBlocks + (2 * 8));
        Assert.InRange(large.WrittenBlocks, 1, 2 * 30);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void On_a_disk_that_seeks_replicas_stay_together_however_often_they_are_replaced(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 256 << 20, TestVolume.Deterministic with { Seeks = true });
        string[] names = [.. Enumerable.Range(0, 30_000).Select(number => $"{number}")];
        Array.ForEach(names, name => paths.Make(name));
        new Random(1).Shuffle(names);
        foreach (string[] some in names.Chunk(100).Take(10))
        {
            paths.Volume.Checkpoint();
            Array.ForEach(some, paths.Delete);
        }

        paths.Volume.Checkpoint();

        var catalog = paths.Volume.Engine.Catalog;
        var superblock = paths.Volume.Superblock;
        var links = catalog.VolumeLock.Run(() => LinksOf(catalog.Store.Tree.Nodes).ToList());
        var places = links.ConvertAll(link => link.Place);
        var latest = places.Where(place => place.Commit == superblock.Commit);
        var replicas = latest.Select(place => place.Replica).ToHashSet();
        Assert.InRange(replicas.Count(replica => !replicas.Contains(replica - 1)), 1, replicas.Count / 32);
        Assert.All(places, place =>
            Assert.InRange(Math.Abs(place.Replica - place.Address), superblock.TotalBlocks / 8, long.MaxValue));
        TestVolume.AssertClean(paths.Device);
    }

    [Fact]
    public void The_cache_keeps_to_its_limit()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, 256 << 20, SmallCache);
        for (int number = 0; number < 20_000; number++)
        {
            paths.Make($"{number}");
        }

        var entries = paths.Volume.Names.List(TestVolume.Root, DirectoryEntry.FirstPosition, int.MaxValue);
        Assert.Equal(20_000, entries.Count(entry => paths.Volume.Inodes.GetStatus(entry.Inode).Record.Links == 1));
        Assert.InRange(paths.Volume.GetCounters().CacheBytes, 1 << 19, 1 << 20);
    }

    [Fact]
    public void Nodes_that_are_merged_or_evicted_give_their_memory_to_new_ones()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, 256 << 20, SmallCache);
        var nodes = paths.Volume.Engine.Catalog.Store.Tree.Nodes;
        var blocks = new HashSet<byte[]>();
        string[] names = [.. Enumerable.Range(0, 10_000).Select(number => $"{number}")];
        for (int round = 0; round < 4; round++)
        {
            Array.ForEach(names, name => paths.Make(name));
            var held = LinksOf(nodes).Select(link => nodes.TryGet(link, out var node) ? node.Block : null);
            paths.Volume.Engine.Catalog.VolumeLock.Run(() => blocks.UnionWith(held.OfType<byte[]>()));
            Array.ForEach(names, paths.Delete);
        }

        Assert.InRange(blocks.Count, 200, 300);
    }

    [Fact]
    public void A_closed_file_that_waits_for_its_sweep_holds_no_second_copy_of_its_last_block()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent);
        long inode = paths.Make("small");
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Files.Write(inode, 0, "x"u8);
        var file = Assert.Single(paths.Volume.Engine.Open.Files.Dirty);
        Assert.True(file.Staging.HoldsMemory);

        paths.Volume.Files.Close(inode, writable: true);

        Assert.False(file.Staging.HoldsMemory);
    }

    [Fact]
    public void A_petabyte_volume_holds_a_file_at_its_far_end()
    {
        using var paths = TestVolume.Create(VolumeMode.Log, 1L << 50);
        paths.Volume.Files.Allocate(paths.Make("filler"), 0, 900L << 40, keepSize: true);
        long inode = paths.Make("far");
        paths.Volume.Files.Write(inode, 1L << 59, "end"u8);
        paths.Remount();

        var content = new byte[8];
        Assert.Equal("end"u8, content.AsSpan(0, paths.Volume.Files.Read(inode, 1L << 59, content)));
        Assert.InRange(Assert.Single(paths.ExtentsOf(inode)).Physical, 900L << 28, 1L << 38);
    }

    private static (long Reads, long WrittenBlocks) CostOfOneChange(int entries)
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, 1 << 30);
        for (int number = 0; number < entries; number++)
        {
            paths.Make($"{number}");
        }

        paths.Remount();
        var (reads, writtenBytes) = (paths.Memory.Reads, paths.Memory.WrittenBytes);
        long root = TestVolume.Root;
        paths.Volume.Names.Rename(root, TestVolume.Name("1234"), root, TestVolume.Name("renamed"));
        paths.Volume.Checkpoint();
        return (paths.Memory.Reads - reads, (paths.Memory.WrittenBytes - writtenBytes) / 4096);
    }

    private static IEnumerable<NodeLink> LinksOf(TreeNodes nodes)
    {
        for (ItemKey? next = ItemKey.MinValue; next is { } from;)
        {
            (var links, next) = nodes.LinksFrom(from);
            foreach (var link in links)
            {
                yield return link;
            }
        }
    }
}
