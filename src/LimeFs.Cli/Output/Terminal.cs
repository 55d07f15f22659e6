using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>Standard output, as wide as it is.</summary>
internal static class Terminal
{
    private const int FewestColumns = 36;

    /// <summary>$COLUMNS, or the window's width. Null in a pipe or a file, where lines stay whole.</summary>
    public static int? Columns { get; } = ReadWidth() is > 0 and int columns ? Math.Max(FewestColumns, columns) : null;

    /// <summary>Prints <paramref name="text"/> after <paramref name="head"/>, with a hanging indent.</summary>
    public static void Print(string text, string head = "")
    {
        foreach (string line in TextWrap.Lines(head, text, Columns ?? int.MaxValue))
        {
            Console.WriteLine(line);
        }
    }

    private static int ReadWidth() => TypedNumber.ReadWhole(Environment.GetEnvironmentVariable("COLUMNS") ?? "")
        ?? (Console.IsOutputRedirected ? 0 : Console.WindowWidth);
}
