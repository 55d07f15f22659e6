using LimeFs.Analyzer.Model;

namespace LimeFs.Analyzer.Reports;

/// <summary>The volume as a few rows of characters, each as dark as the measured files fill it.</summary>
internal static class TextBlockMap
{
    public const string Legend = "· none  ░▒▓█ share filled by these files  x slow files";

    private const int Rows = 2;
    private const string Shades = "░▒▓█";

    public static int Cells(int columns) => columns * Rows;

    public static IEnumerable<string> Draw(LayoutReport report, int columns)
    {
        var cells = Cells(columns);
        var cellBytes = (double)report.MapEndBytes / cells;
        var filledBytes = new double[cells];
        var slowBytes = new double[cells];
        foreach (var file in report.Files)
        {
            var isSlow = Advice.IsSlow(file);
            foreach (var extent in file.Extents)
            {
                var cell = (int)(extent.PhysicalBytes / cellBytes);
                for (; extent.IsPlaced && cell < cells && cell * cellBytes < extent.PhysicalEndBytes; cell++)
                {
                    var start = Math.Max(extent.PhysicalBytes, cell * cellBytes);
                    var bytes = Math.Min(extent.PhysicalEndBytes, (cell + 1) * cellBytes) - start;
                    filledBytes[cell] += bytes;
                    slowBytes[cell] += isSlow ? bytes : 0;
                }
            }
        }

        return filledBytes
            .Zip(slowBytes, (filled, slow) => Symbol(filled / cellBytes, slow / cellBytes))
            .Chunk(columns)
            .Select(row => new string(row));
    }

    private static char Symbol(double filledShare, double slowShare) =>
        filledShare <= 0 ? '·'
        : slowShare > filledShare / 2 ? 'x'
        : Shades[Math.Min(Shades.Length - 1, (int)(filledShare * Shades.Length))];
}
