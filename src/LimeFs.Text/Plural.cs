namespace LimeFs.Format.Text;

/// <summary>Counts whose words agree with them.</summary>
internal static class Plural
{
    /// <summary><c>1 file</c>, <c>1,200 files</c>. <paramref name="many"/> is for irregular plurals.</summary>
    public static string Of(long count, string one, string? many = null) =>
        $"{count:N0} {(count == 1 ? one : many ?? one + "s")}";
}
