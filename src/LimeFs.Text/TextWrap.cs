using System.Globalization;
using System.Text;

namespace LimeFs.Format.Text;

/// <summary>Fits text to a terminal's width.</summary>
internal static class TextWrap
{
    /// <summary>
    /// Breaks at spaces, and inside a word only if no line would hold it. Later lines are indented as far as
    /// <paramref name="head"/> reaches.
    /// </summary>
    public static IEnumerable<string> Lines(string head, string text, int columns)
    {
        int indent = Cells(head), room = Math.Max(2, columns - indent);
        do
        {
            int fitting = FittingLength(text, room);
            int space = fitting < text.Length ? text.LastIndexOf(' ', fitting) : -1;
            yield return head + text[..(space > 0 ? space : fitting)];
            (head, text) = (new string(' ', indent), text[(space > 0 ? space + 1 : fitting)..]);
        }
        while (text.Length > 0);
    }

    /// <summary>The columns that a terminal gives the text.</summary>
    public static int Cells(string text) => text.EnumerateRunes().Sum(Cells);

    private static int FittingLength(string text, int columns) =>
        text.EnumerateRunes().TakeWhile(rune => (columns -= Cells(rune)) >= 0).Sum(rune => rune.Utf16SequenceLength);

    // The main wide ranges of Unicode's East Asian Width: Hangul, CJK, full-width forms and emoji.
    private static int Cells(Rune rune) => rune.Value switch
    {
        < 0x300 => 1,
        _ when Rune.GetUnicodeCategory(rune) == UnicodeCategory.NonSpacingMark => 0,
        (>= 0x1100 and <= 0x115F) or (>= 0x2E80 and <= 0xA4CF) or (>= 0xAC00 and <= 0xD7A3) or (>= 0xF900 and <= 0xFAFF)
            or (>= 0xFF00 and <= 0xFF60) or (>= 0x1F300 and <= 0x1FAFF) or (>= 0x20000 and <= 0x3FFFD) => 2,
        _ => 1,
    };
}
