using System.Diagnostics;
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
}
