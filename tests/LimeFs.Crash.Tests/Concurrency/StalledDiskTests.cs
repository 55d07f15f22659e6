using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Concurrency;

public sealed class StalledDiskTests
{
    private const int MiB = 1 << 20;

    [Theory]
    [InlineData(true, 2)]
    [InlineData(true, 200)]
    [InlineData(false, 2)]
    public async Task Writers_go_on_through_a_stall_until_the_buffer_is_full(bool seeks, int mebibytesPerFile)
    {
        const int BufferMebibytes = 112;
        var clock = new ManualClock();
        using var answers = new ManualResetEventSlim(initialState: true);
        var device = new InterceptedDevice(TestVolume.Format(VolumeMode.Extent, 512 * MiB));
        var options = new VolumeOptions { Clock = clock, Seeks = seeks, BufferBytes = BufferMebibytes * MiB };
        using var test = new TestVolume(device, options);
        test.Make("first");
        test.Volume.Checkpoint();
        device.Before = (_, _) =>
        {
            clock.Advance(TimeSpan.FromSeconds(answers.IsSet ? 0 : 1));
            answers.Wait();
        };

        answers.Reset();
        int written = 0;
        byte[] content = TestVolume.Pattern(MiB, seed: 1);
        var recorder = Patience.Start(() =>
        {
            for (long inode = 0; written < BufferMebibytes + 8; Interlocked.Increment(ref written))
            {
                if (written % mebibytesPerFile == 0)
                {
                    if (inode != 0)
                    {
                        test.Volume.Files.Close(inode, writable: true);
                    }

                    test.Volume.Files.Open(inode = test.Make($"{written}"), writable: true);
                }

                test.Volume.Files.Write(inode, (long)written % mebibytesPerFile * MiB, content);
            }
        });
        try
        {
            Patience.WaitUntil(() => Volatile.Read(ref written) >= BufferMebibytes);
            bool HasOverrun() => Volatile.Read(ref written) > BufferMebibytes;
            Assert.False(SpinWait.SpinUntil(HasOverrun, Patience.ForWhatMustNotHappen));
        }
        finally
        {
            answers.Set();
        }

        await Patience.Finish(recorder);
        test.Remount();
        Assert.Equal(content, test.ReadAll("0")[MiB..(2 * MiB)]);
    }
}
