using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;

namespace LimeFs.Format.Text;

/// <summary>Names are any bytes. These are the ways to show them.</summary>
public static class NameText
{
    /// <summary>
    /// One line that cannot steer a terminal. Bytes that are not UTF-8, control characters and invisible
    /// formatting become <c>\xNN</c>, and a backslash is doubled, so <c>printf %b</c> gives the name back.
    /// </summary>
    public static string ForTerminal(ReadOnlySpan<byte> name) => Escape(name, doubleBackslashes: true);

    /// <summary>The same for a message or an argument. Backslashes stay, so a second pass changes nothing.</summary>
    public static string ForTerminal(string text) => Escape(Encoding.UTF8.GetBytes(text), doubleBackslashes: false);

    /// <summary>
    /// Writes the name as <paramref name="key"/>. A name that is not UTF-8 is shown there as for a terminal,
    /// and its exact bytes follow as <c>KEY_base64</c>.
    /// </summary>
    public static void WriteName(this Utf8JsonWriter json, string key, ReadOnlySpan<byte> name)
    {
        if (Utf8.IsValid(name))
        {
            json.WriteString(key, name);
            return;
        }

        json.WriteString(key, ForTerminal(name));
        json.WriteBase64String(key + "_base64", name);
    }

    private static string Escape(ReadOnlySpan<byte> name, bool doubleBackslashes)
    {
        if (!name.ContainsAnyExceptInRange((byte)' ', (byte)'~') && !name.Contains((byte)'\\'))
        {
            return Encoding.ASCII.GetString(name);
        }

        var text = new StringBuilder(name.Length);
        while (!name.IsEmpty)
        {
            if (Rune.DecodeFromUtf8(name, out Rune rune, out int length) == OperationStatus.Done && IsVisible(rune))
            {
                text.Append(doubleBackslashes && rune.Value == '\\' ? @"\\" : rune.ToString());
            }
            else
            {
                foreach (byte value in name[..length])
                {
                    text.Append(CultureInfo.InvariantCulture, $@"\x{value:x2}");
                }
            }

            name = name[length..];
        }

        return text.ToString();
    }

    private static bool IsVisible(Rune rune) => Rune.GetUnicodeCategory(rune) is not
        (UnicodeCategory.Control or UnicodeCategory.Format
            or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator);
}
