using LimeFs.Core.Relocation;
using LimeFs.Core.Resources;
using LimeFs.Format;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

public sealed class MemoryBudgetTests
{
    private const long MiB = 1 << 20;

    public static MatrixTheoryData<long, long, long> LimitsAndSizes =>
        new([64, 128, 512, 4096], [0, 48, 4096], [0, 48, 4096]);

    [Theory]
    [MemberData(nameof(LimitsAndSizes))]
    public void The_shares_fit_the_limit_whatever_is_asked_for(long limit, long burst, long cache)
    {
        var budget = new MemoryBudget(new VolumeOptions
        {
            MemoryLimitBytes = limit * MiB,
            BurstBytes = burst * MiB,
            AskedCacheBytes = cache > 0 ? cache * MiB : null,
        });

        long shares = budget.BufferBytes + budget.CacheBytes + budget.PlaybackBytes + budget.JobBytes;
        Assert.InRange(shares, limit * MiB / 3, (limit - 32) * MiB);
        Assert.True(budget.IsScaledDown || burst == 0 || budget.BufferBytes == burst * MiB);
        Assert.True(budget.IsScaledDown || cache == 0 || budget.CacheBytes == cache * MiB);
        Assert.False(budget.IsScaledDown && burst + cache == 0);
    }

    [Fact]
    public void The_cache_follows_a_limit_that_falls_and_a_cleaning_that_would_not_fit_declines()
    {
        var options = TestVolume.Deterministic with { MemoryLimitBytes = 1L << 30 };
        using var test = TestVolume.Create(default, 512 * MiB, options);
        Enumerable.Range(0, 30_000).ToList().ForEach(index => test.MakeFile($"{index}", [1]));
        test.Volume.Checkpoint();
        using var relocator = new Relocator(test.Volume, bufferBlocks: 1);
        Assert.Equal(30_000, relocator.ReadLayout(CancellationToken.None).Pieces.Length);
        Assert.InRange(test.Volume.GetCounters().CacheBytes, 5 * MiB, long.MaxValue);

        test.Volume.Memory.Follow(32 * MiB);
        test.Stat("0");

        Assert.InRange(test.Volume.GetCounters().CacheBytes, 0, 4 * MiB);
        var refusal = Assert.Throws<LimeFsException>(() => relocator.ReadLayout(CancellationToken.None));
        Assert.Contains("of memory", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(30_000, test.Scrub().ReadBytes);
    }

    [Theory]
    [InlineData("0::/a/b", "/ /cg rw - cgroup2 none rw", "cg/a/memory.max", "anon")]
    [InlineData("0::/a/b", "/ /cg rw - cgroup2 none rw", "cg/a/b/memory.high", "shmem")]
    [InlineData("0::/", "/ /cg rw - cgroup2 none rw", "cg/memory.max", "anon")]
    [InlineData("4:memory:/a/b", "/ /cg rw - cgroup none rw,memory", "cg/a/b/memory.limit_in_bytes", "total_rss")]
    [InlineData("4:cpu,memory:/a", "/a /cg rw - cgroup none rw,cpu,memory", "cg/memory.limit_in_bytes", "total_rss")]
    public void A_limit_is_found_in_any_cgroup_above(string membership, string mount, string limitFile, string use)
    {
        using var root = new TempFolder();
        void Write(string path, string text)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(root[path])!);
            File.WriteAllText(root[path], text);
        }

        Write("proc/meminfo", "MemTotal:  1048576 kB\nMemAvailable:  1024 kB\n");
        Write("proc/self/cgroup", $"9:name=systemd:/x\n{membership}\n");
        Write("proc/self/mountinfo", $"30 20 0:26 {mount}\n");
        Write("cg/a/b/memory.max", "max\n");
        Write(limitFile, $"{128 * MiB}\n");
        Write(Path.Join(Path.GetDirectoryName(limitFile), "memory.stat"), $"file 999\n{use} {28 * MiB}\n");

        Assert.Equal([new(1024 * MiB, MiB), new(128 * MiB, 100 * MiB)], new MachineMemory(root.Path).Read());
    }
}
