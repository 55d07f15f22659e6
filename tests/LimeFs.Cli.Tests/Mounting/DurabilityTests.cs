using System.Globalization;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>What is in the image when the daemon is killed, or when a command has returned.</summary>
public sealed class DurabilityTests
{
    private const string NoTimer = "commit=1000";

    private static readonly byte[] Noise = Bytes(1, 1 << 20);

    /// <summary>scripts/soaks/kill raises it.</summary>
    private static readonly int KillRounds =
        int.Parse(Environment.GetEnvironmentVariable("LIMEFS_KILL_ROUNDS") ?? "3", CultureInfo.InvariantCulture);

    [Theory]
    [InlineData(VolumeMode.Extent, "seeks=no")]
    [InlineData(VolumeMode.Log, "seeks=no")]
    [InlineData(VolumeMode.Extent, "seeks=yes")]
    [InlineData(VolumeMode.Log, "seeks=yes")]
    public async Task Killing_the_daemon_under_four_writers_loses_no_acknowledged_byte(VolumeMode mode, string options)
    {
        using var mount = TestMount.Create(mode, "256M", options);
        var random = new Random(1);
        for (var round = 0; round < KillRounds; round++)
        {
            var seeds = Enumerable.Range(4 * round, 4).ToArray();
            var acknowledged = new int[4];
            var writers = seeds
                .Select((seed, i) => InBackground(() => Record(mount[$"{seed}.ts"], seed, ref acknowledged[i])))
                .ToArray();
            var goal = random.Next(1, 80);
            WaitUntil(
                () => acknowledged.Min() >= goal || writers.Any(writer => writer.IsCompleted), "all four had synced");
            Assert.DoesNotContain(writers, writer => writer.IsCompleted);

            mount.Kill();
            await Task.WhenAll(writers);
            mount.Mount(options);

            foreach (var (seed, chunks) in seeds.Zip(acknowledged))
            {
                var found = File.ReadAllBytes(mount[$"{seed}.ts"]);
                Assert.InRange(found.Length, chunks * ChunkBytes, (chunks + 1) * ChunkBytes);
                Assert.All(
                    Enumerable.Range(0, chunks + 1),
                    number => Assert.Equal(
                        Math.Min(ChunkBytes, found.Length - (number * ChunkBytes)),
                        found.AsSpan(number * ChunkBytes).CommonPrefixLength(Chunk(seed, number))));
                File.Delete(mount[$"{seed}.ts"]);
            }
        }

        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_image_is_whole_and_unlocked_when_plain_umount_returns(VolumeMode mode)
    {
        Needs.LoopDevices();
        using var mount = TestMount.Create(mode, options: NoTimer);
        File.WriteAllBytes(mount["unsynced"], Bytes(1, 10 << 20));

        TestMount.RunWhenIdle("umount", mount.Path).EnsureSuccess();
        mount.Daemon.Signal("STOP");

        LimeFsProgram.Run("fsck", "-n", "-f", mount.Image).EnsureSuccess();
        Assert.Equal(Bytes(1, 10 << 20), ReadFromCopy(mount, "unsynced"));
    }

    [Theory]
    [InlineData(VolumeMode.Extent, NoTimer, "echo footage > f; sync -f .")]
    [InlineData(VolumeMode.Log, NoTimer, "echo footage > f; sync -f .")]
    [InlineData(VolumeMode.Extent, NoTimer, "echo footage > f; mount -i -o remount,ro .")]
    [InlineData(VolumeMode.Log, NoTimer, "echo footage | dd of=f oflag=dsync")]
    [InlineData(VolumeMode.Extent, NoTimer + ",sync", "echo footage > f")]
    [InlineData(VolumeMode.Log, NoTimer + ",dirsync", "echo footage > g; sync g; mv g f")]
    [InlineData(VolumeMode.Extent, NoTimer + ",writeback_cache", "echo footage > f; sync -f .")]
    public void A_copy_of_the_image_holds_what_was_synced(VolumeMode mode, string options, string script)
    {
        Needs.LoopDevices();
        bool worksOnOldKernels = !script.Contains("sync -f") && !script.Contains("remount");
        Needs.That(worksOnOldKernels || Environment.OSVersion.Version >= new Version(6, 18), "Linux 6.18");
        using var mount = TestMount.Create(mode, options: options);

        mount.Shell(script);

        Assert.Equal("footage\n"u8.ToArray(), ReadFromCopy(mount, "f"));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_timer_commits_what_no_one_synced(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, options: "commit=0.1");
        File.WriteAllBytes(mount["f"], Bytes(1, 5000));

        WaitUntil(() => ReadFromCopy(mount, "f") is { Length: 5000 }, "the timer had committed");

        Assert.Equal(Bytes(1, 5000), ReadFromCopy(mount, "f"));
    }

    [Theory]
    [InlineData(VolumeMode.Extent, "TERM")]
    [InlineData(VolumeMode.Log, "TERM")]
    [InlineData(VolumeMode.Extent, "HUP")]
    public void A_signal_commits_and_unmounts_even_while_a_file_is_open(VolumeMode mode, string signal)
    {
        using var mount = TestMount.Create(mode, options: $"{NoTimer},writeback_cache");
        using var file = OpenForWriting(mount["open"]);
        RandomAccess.Write(file, Bytes(1, 100_000), 0);

        mount.Daemon.Signal(signal);

        mount.Daemon.Wait().EnsureSuccess();
        Assert.False(mount.IsMounted);
        Assert.Equal(Bytes(1, 100_000), File.ReadAllBytes(mount.Mount()["open"]));
    }

    // Each chunk is a different stretch of one random sequence.
    private static ReadOnlySpan<byte> Chunk(int seed, int number) =>
        Noise.AsSpan(((seed * 1009) + number) % (Noise.Length - ChunkBytes), ChunkBytes);

    /// <summary>Writes and syncs until the mount fails.</summary>
    private static bool Record(string path, int seed, ref int acknowledgedChunks)
    {
        // At most 18 MB, so that a writer that runs ahead of the others cannot fill the volume.
        const int MostChunks = 1000;
        try
        {
            using var file = OpenForWriting(path, FileAccess.Write);
            while (true)
            {
                var isAhead = acknowledgedChunks == MostChunks;
                var offset = (long)acknowledgedChunks * ChunkBytes;
                RandomAccess.Write(file, isAhead ? [] : Chunk(seed, acknowledgedChunks), offset);
                if (Interop.SyncData(file) != 0)
                {
                    return false;
                }

                acknowledgedChunks += isAhead ? 0 : 1;
            }
        }
        catch (IOException)
        {
            return false;
        }
    }

    private static byte[]? ReadFromCopy(TestMount mount, string name)
    {
        using var copy = new TestMount();
        ChildProcess.Run("cp", "--sparse=always", mount.Image, copy.Image).EnsureSuccess();
        copy.Mount();
        return File.Exists(copy[name]) ? File.ReadAllBytes(copy[name]) : null;
    }
}
