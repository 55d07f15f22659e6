using LimeFs.Analyzer.Model;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Tests.Reports;

internal static class SampleReport
{
    /// <summary>A report on a volume of 1,000 MiB, for a test to fill.</summary>
    public static LayoutReport Empty(
        string filesystem = "ext4", long freeBytes = 500 << 20, BlockRange[]? freeRanges = null, bool isLogMode = false)
    {
        var volume = new VolumeFacts
        {
            Source = filesystem == "limefs" ? SourceKind.Image : SourceKind.Fiemap,
            Filesystem = filesystem,
            Target = "t"u8.ToArray(),
            CleanTarget = filesystem == "limefs" ? "t"u8.ToArray() : null,
            IsLogMode = isLogMode,
            SizeBytes = 1000 << 20,
            FreeBytes = freeBytes,
            FreeRanges = freeRanges,
        };
        return new LayoutReport(volume, DiskProfiles.Default);
    }

    /// <summary>Adds a file of fragments of one size, with a MiB between each two.</summary>
    public static LayoutReport With(this LayoutReport report, long atBytes, int fragments, long fragmentBytes)
    {
        long strideBytes = fragmentBytes + (1 << 20);
        var extents = Enumerable.Range(0, fragments)
            .Select(index => new FileExtent(index * fragmentBytes, atBytes + (index * strideBytes), fragmentBytes));
        report.AddFile("/f"u8, fragments * fragmentBytes, [.. extents]);
        return report;
    }
}
