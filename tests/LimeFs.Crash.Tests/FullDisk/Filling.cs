using LimeFs.Core;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.FullDisk;

/// <summary>Ways to use a volume up.</summary>
internal static class Filling
{
    /// <summary>
    /// Appends footage to a file until it has <paramref name="maxBytes"/> or not one more byte is accepted. Returns its
    /// size.
    /// </summary>
    public static long Append(
        this TestVolume volume, long file, long maxBytes = long.MaxValue, int writeBytes = 188 * 1000)
    {
        long size = volume.Volume.Inodes.GetStatus(file).Record.Size;
        volume.Volume.Files.Open(file, writable: true);
        UntilFull(() =>
        {
            size += volume.Volume.Files.Write(file, size, Footage.At(size, (int)Math.Min(writeBytes, maxBytes - size)));
            return size < maxBytes;
        });
        volume.Volume.Files.Close(file, writable: true);
        return size;
    }

    /// <summary>Repeats a step until it returns false or gets ENOSPC.</summary>
    public static void UntilFull(Func<bool> step) => Fits(() =>
    {
        while (step())
        {
        }
    });

    /// <summary>False if the action got ENOSPC.</summary>
    public static bool Fits(Action action)
    {
        try
        {
            action();
            return true;
        }
        catch (FileSystemException error) when (error.Error == Errno.NoSpace)
        {
            return false;
        }
    }

    public static long OfferedBytes(this TestVolume volume) => Blocks.ToBytes(volume.Volume.GetSpace().AvailableBlocks);
}
