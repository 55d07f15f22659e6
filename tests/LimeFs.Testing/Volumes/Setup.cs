using System.Collections;
using LimeFs.Core;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Testing.Volumes;

/// <summary>A format, a mode and a kind of device. Only on a disk, which seeks, does the journal carry data.</summary>
public enum Setup
{
    Extent,
    Log,
    ExtentOnDisk,
    LogOnDisk,
    Format1Extent,
    Format1LogOnDisk,
}

public static class Setups
{
    public static VolumeMode Mode(this Setup setup) =>
        setup is Setup.Log or Setup.LogOnDisk or Setup.Format1LogOnDisk ? VolumeMode.Log : VolumeMode.Extent;

    public static uint Version(this Setup setup) =>
        setup is Setup.Format1Extent or Setup.Format1LogOnDisk ? 1 : Superblock.CurrentVersion;

    public static bool Journals(this Setup setup) => setup is Setup.ExtentOnDisk or Setup.LogOnDisk;

    public static VolumeOptions Options(this Setup setup) =>
        TestVolume.Deterministic with { Seeks = setup.Journals() || setup == Setup.Format1LogOnDisk };

    public static MemoryDevice Format(this Setup setup, long sizeBytes = 32 << 20) =>
        TestVolume.Format(setup.Mode(), sizeBytes, setup.Version());

    /// <summary>As release 0.2 made it, with no feature bits.</summary>
    public static MemoryDevice FormatWithoutFeatures(this Setup setup, long sizeBytes = 32 << 20)
    {
        var device = setup.Format(sizeBytes);
        var made = SuperblockSet.Read(device).Newest;
        SuperblockSet.Write(device, made with { ReadOnlyFeatures = 0, IncompatibleFeatures = 0 });
        return device;
    }

    public static TestVolume Create(this Setup setup, long sizeBytes = 32 << 20) =>
        new(setup.Format(sizeBytes), setup.Options());

    /// <summary>The setup with a mode, of the current format, on a device without seeks or with them.</summary>
    public static Setup On(this VolumeMode mode, bool disk) =>
        mode == VolumeMode.Log ? (disk ? Setup.LogOnDisk : Setup.Log) : disk ? Setup.ExtentOnDisk : Setup.Extent;
}

/// <summary>Runs a theory in each setup: <c>[ClassData(typeof(EverySetup))]</c>.</summary>
public sealed class EverySetup : IEnumerable<object[]>
{
    public IEnumerator<object[]> GetEnumerator() =>
        Enum.GetValues<Setup>().Select(setup => new object[] { setup }).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
