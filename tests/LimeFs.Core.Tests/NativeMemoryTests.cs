using System.Diagnostics;
using System.Runtime.CompilerServices;
using LimeFs.Format;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>These run alone, since they watch the whole process's address space.</summary>
[CollectionDefinition(DisableParallelization = true)]
[Collection(typeof(NativeMemoryTests))]
public sealed class NativeMemoryTests
{
    [Fact]
    public void A_refused_volume_leaves_no_buffers_behind()
    {
        var device = Setup.Extent.Format();
        foreach (long block in SuperblockSet.Read(device).Newest.MFileRoot.Copies)
        {
            device.Write(Blocks.ToBytes(block), new byte[Blocks.Size]);
        }

        using var process = Process.GetCurrentProcess();
        long beforeBytes = process.VirtualMemorySize64;
        for (int attempt = 0; attempt < 2000; attempt++)
        {
            Assert.Throws<VolumeDamagedException>(() => Volume.Open(device, TestVolume.Deterministic));
        }

        process.Refresh();
        Assert.InRange(process.VirtualMemorySize64 - beforeBytes, long.MinValue, 512 << 20);
    }

    [Fact]
    public void A_closed_volume_is_not_kept_by_a_thread_that_has_read_it()
    {
        var device = UseAndClose();

        GC.Collect();

        Assert.False(device.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference UseAndClose()
    {
        using var volume = TestVolume.Create(VolumeMode.Extent);
        volume.MakeFile("/film", TestVolume.Pattern(100_000, seed: 1));
        volume.Volume.Sync();
        Assert.Equal(100_000, volume.ReadAll("/film").Length);
        return new WeakReference(volume.Device);
    }
}
