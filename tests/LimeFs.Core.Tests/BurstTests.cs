using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

public class BurstTests
{
    private const int Megabyte = 1 << 20;

    // Measuring whether the device seeks would go by the machine's speed.
    private static readonly VolumeOptions Burst =
        new() { BurstBytes = 8 * Megabyte, CommitInterval = TimeSpan.FromHours(1), Seeks = false };

    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_device_rests_until_the_buffer_is_nearly_full_and_then_gets_a_commit(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 64 * Megabyte, Burst);
        long writes = paths.Memory.Writes;
        long inode = paths.MakeFile("stream", new byte[6 * Megabyte]);
        Assert.Equal(writes, paths.Memory.Writes);

        paths.Volume.Files.Write(inode, 6 * Megabyte, new byte[Megabyte]);
        WaitUntil(() => paths.Volume.GetCounters().Commits == 1);
        paths.Crash();
        Assert.Equal(7 * Megabyte, paths.Stat("stream").Size);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_player_is_served_from_memory_and_refilled_when_the_disk_is_written(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 64 * Megabyte, Burst);
        byte[] content = TestVolume.Pattern(24 * Megabyte, seed: 1);
        long inode = paths.MakeFile("film", content);
        paths.Remount();
        var files = paths.Volume.Files;
        long ReadBytes() => paths.Volume.GetCounters().DeviceReadBytes;
        void Play(int firstMegabyte, int megabytes)
        {
            var played = new byte[Megabyte];
            int end = (firstMegabyte + megabytes) * Megabyte;
            for (int offset = firstMegabyte * Megabyte; offset < end; offset += Megabyte)
            {
                files.Read(inode, offset, played);
                Assert.True(content.AsSpan(offset, Megabyte).SequenceEqual(played));
            }
        }

        files.Open(inode, writable: true);
        long before = ReadBytes();
        Play(0, 1);
        WaitUntil(() => ReadBytes() >= before + (9 * Megabyte));
        before = ReadBytes();
        Play(1, 6);
        Assert.InRange(ReadBytes() - before, 0, Megabyte / 2);

        // The overwrite lies in what was read ahead.
        content.AsSpan((7 * Megabyte) + 4096, 4096).Fill(7);
        files.Write(inode, (7 * Megabyte) + 4096, content.AsSpan((7 * Megabyte) + 4096, 4096));
        files.Sync(inode);
        WaitUntil(() => ReadBytes() >= before + (5 * Megabyte));
        Play(7, 17);
    }

    private static void WaitUntil(Func<bool> condition) =>
        Assert.True(SpinWait.SpinUntil(condition, TimeSpan.FromSeconds(60)));
}
