using System.Text;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Reports;
using LimeFs.Analyzer.Tests.Reports;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Tests.Model;

public sealed class LayoutReportTests
{
    [Fact]
    public void Files_come_back_as_they_were_added()
    {
        var random = new Random(1);
        long Bytes() => random.NextInt64(1L << random.Next(1, 48)) * (random.Next(4) == 0 ? 1 : Blocks.Size);
        FileExtent Extent(int index) => new(Bytes(), Bytes(), 1 + Bytes(), (ExtentTraits)(index % 2));
        var added = Enumerable.Range(0, 5000).Select(_ => (
            Path: random.GetItems<byte>([(byte)'/', (byte)'a', 0xFF], random.Next(300)),
            SizeBytes: random.Next(9) == 0 ? long.MaxValue : Bytes(),
            Extents: Enumerable.Range(0, random.Next(4)).Select(Extent).ToArray())).ToList();
        var report = SampleReport.Empty();

        added.ForEach(file => report.AddFile(file.Path, file.SizeBytes, file.Extents));

        Assert.Equal(added.Select(file => file.Path), report.Files.Select(file => file.Path));
        Assert.Equal(added.Select(file => file.SizeBytes), report.Files.Select(file => file.SizeBytes));
        Assert.Equal(added.Select(file => file.Extents), report.Files.Select(file => file.Extents));
        Assert.Equal(report.Totals.Fragments, report.Files.Sum(file => file.Measures.Fragments));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(10)]
    [InlineData(40_000)]
    [InlineData(null)]
    public void The_worst_files_are_in_the_order_of_a_plain_sort(int? top)
    {
        var random = new Random(2);
        var report = SampleReport.Empty();
        for (int file = 0; file < 80_000; file++)
        {
            // Few different gaps, so that many files tie.
            long stride = (2L + random.Next(3)) << 20;
            var fragments = Enumerable.Range(0, random.Next(6)).Select(fragment => Block(fragment, fragment * stride));
            report.AddFile(PathOf(file), sizeBytes: file % 10, [.. fragments]);
        }

        var sorted = report.Files.Where(file => file.SizeBytes >= 1)
            .OrderByDescending(file => file.Measures.DelaySeconds)
            .ThenByDescending(file => file.Measures.Fragments);

        Assert.Equal(
            sorted.Take(top ?? int.MaxValue).Select(file => Encoding.ASCII.GetString(file.Path)),
            new FileSelection(top, MinSizeBytes: 1).From(report).Select(file => Encoding.ASCII.GetString(file.Path)));
    }

    [Fact]
    public void A_packed_file_takes_under_twenty_bytes()
    {
        const int Files = 100_000;
        byte[][] paths = [.. Enumerable.Range(0, Files).Select(PathOf)];
        var packed = new PackedFiles(_ => default);

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int file = 0; file < Files; file++)
        {
            packed.Add(paths[file], Blocks.Size, [Block(0, Blocks.ToBytes(file))]);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 20 * Files);
    }

    private static byte[] PathOf(int file) => Encoding.ASCII.GetBytes($"/cameras/door/{file / 1000}/{file:D7}.mp4");

    private static FileExtent Block(int index, long placeBytes) => new(Blocks.ToBytes(index), placeBytes, Blocks.Size);
}
