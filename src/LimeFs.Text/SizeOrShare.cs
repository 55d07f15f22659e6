namespace LimeFs.Format.Text;

/// <summary>An amount of space, typed as a size or as a percentage of a volume. A bare number is bytes.</summary>
/// <param name="Bytes">Zero for a percentage.</param>
/// <param name="Share">From 0 to 1; null for a size.</param>
internal readonly record struct SizeOrShare(long Bytes, double? Share)
{
    /// <exception cref="LimeFsException">The text is neither, or may be read in two ways.</exception>
    public static SizeOrShare Parse(string text)
    {
        ReadOnlySpan<char> rest = text;
        TypedNumber.Take(ref rest);
        return Percentage.IsUnit(rest.TrimEnd()) ? new(0, Percentage.Parse(text)) : new(ByteSize.Parse(text), null);
    }

    public long BytesOf(long volumeBytes) => Share is { } share ? (long)(volumeBytes * (decimal)share) : Bytes;
}
