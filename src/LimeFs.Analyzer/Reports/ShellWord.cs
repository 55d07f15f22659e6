using System.Buffers;
using System.Text;
using LimeFs.Format.Text;

namespace LimeFs.Analyzer.Reports;

/// <summary>Spells a path for a command that the user may paste into bash.</summary>
internal static class ShellWord
{
    private static readonly SearchValues<byte> PlainBytes =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-+,:@"u8);

    public static string ForPath(ReadOnlySpan<byte> path) => (path.StartsWith((byte)'-') ? "./" : "") + Quote(path);

    private static string Quote(ReadOnlySpan<byte> path)
    {
        if (!path.ContainsAnyExcept(PlainBytes))
        {
            return Encoding.ASCII.GetString(path);
        }

        // The terminal's escapes are those of $'...'. A quote is escaped too, so no shell sees the word end early.
        var text = NameText.ForTerminal(path).Replace("'", @"\x27", StringComparison.Ordinal);
        return text.Contains('\\', StringComparison.Ordinal) ? $"$'{text}'" : $"'{text}'";
    }
}
