namespace LimeFs.Format.Text;

/// <summary>
/// A shell's pattern for one name, on bytes: <c>*</c>, <c>?</c>, <c>[a-z]</c>, <c>[!0-9]</c>. Only a dot fits a leading
/// dot.
/// </summary>
internal static class NamePattern
{
    // Linux's NAME_MAX.
    private const int MaxNameBytes = 255;

    /// <summary>Why the pattern would not do what it seems to, or null.</summary>
    public static string? FindFault(ReadOnlySpan<byte> pattern)
    {
        string? fault = pattern switch
        {
            { Length: 0 or > MaxNameBytes } => $"must have 1 to {MaxNameBytes} bytes. Give one such as '*.ts'",
            _ when pattern.Contains((byte)'/') =>
                "has a slash, but is tried on a file's name alone. Name that folder instead",
            _ when pattern.ContainsAny("{}"u8) =>
                "has braces, which are not expanded. Give --match once for each kind of name",
            _ when pattern.Contains((byte)'\\') || pattern.IndexOf("[:"u8) >= 0 =>
                "has a backslash or a named class. Use only *, ? and sets such as [0-9]",
            _ => null,
        };
        return fault is null ? null : $"The pattern '{NameText.ForTerminal(pattern)}' {fault}.";
    }

    public static bool Fits(ReadOnlySpan<byte> pattern, ReadOnlySpan<byte> name)
    {
        if (name is [(byte)'.', ..] && pattern is not [(byte)'.', ..])
        {
            return false;
        }

        // Only the latest star is ever tried again, so no pattern takes long.
        int at = 0, afterStar = -1, starEnd = 0;
        for (int next = 0; next < name.Length;)
        {
            if (at < pattern.Length && pattern[at] == '*')
            {
                (afterStar, starEnd) = (++at, next);
            }
            else if (at < pattern.Length && FitOne(pattern[at..], name[next]) is > 0 and var length)
            {
                (at, next) = (at + length, next + 1);
            }
            else if (afterStar >= 0)
            {
                (at, next) = (afterStar, ++starEnd);
            }
            else
            {
                return false;
            }
        }

        return !pattern[at..].ContainsAnyExcept((byte)'*');
    }

    /// <summary>The length of the pattern's first element if it fits, or else 0.</summary>
    private static int FitOne(ReadOnlySpan<byte> pattern, byte letter)
    {
        bool isNegated = pattern is [_, (byte)'!' or (byte)'^', ..];
        int first = isNegated ? 2 : 1;
        int length = pattern[0] == '[' && pattern.Length > first ? pattern[(first + 1)..].IndexOf((byte)']') + 1 : 0;
        if (length == 0)
        {
            return pattern[0] == '?' || pattern[0] == letter ? 1 : 0;
        }

        bool isListed = false;
        for (var set = pattern.Slice(first, length); !set.IsEmpty;)
        {
            int last = set is [_, (byte)'-', _, ..] ? 2 : 0;
            isListed |= letter >= set[0] && letter <= set[last];
            set = set[(last + 1)..];
        }

        return isListed != isNegated ? first + length + 1 : 0;
    }
}
