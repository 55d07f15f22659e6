using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.FullDisk;

/// <summary>An endless stream whose every byte follows from its offset. No two nearby blocks are alike.</summary>
internal static class Footage
{
    private const int MaxPieceBytes = 1 << 20;

    // Odd, so that the stream repeats at no block boundary.
    private const int PeriodBytes = MaxPieceBytes + 251;

    private static readonly byte[] Period = TestVolume.Pattern(PeriodBytes, seed: 1);
    private static readonly byte[] TwoPeriods = [.. Period, .. Period];

    /// <summary>Up to 1 MiB of it.</summary>
    public static ReadOnlySpan<byte> At(long offset, int length) =>
        TwoPeriods.AsSpan((int)(offset % PeriodBytes), length);

    public static void AssertMatches(long offset, ReadOnlySpan<byte> bytes, string what)
    {
        for (int start = 0; start < bytes.Length; start += MaxPieceBytes)
        {
            var part = bytes.Slice(start, Math.Min(MaxPieceBytes, bytes.Length - start));
            int sameBytes = At(offset + start, part.Length).CommonPrefixLength(part);
            Assert.True(sameBytes == part.Length, $"{what} is wrong at byte {start + sameBytes}.");
        }
    }

    public static void AssertHoldsFootage(this TestVolume volume, string path, long sizeBytes)
    {
        Assert.Equal(sizeBytes, volume.Stat(path).Size);
        AssertMatches(offset: 0, volume.ReadAll(path), path);
    }
}
