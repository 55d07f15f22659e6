using System.Text;

namespace LimeFs.Format.Text;

/// <summary>Tells recordings from what recorders write beside them, or when their camera is dead.</summary>
internal static class Footage
{
    /// <summary>A smaller file holds no more than a header, as that of MP4, Matroska or MPEG-TS.</summary>
    public const int LeastBytes = 2 << 10;

    private const int LongestKnownName = 16;

    // What is not listed counts as footage, since cameras have endings of their own and Moonfire has none.
    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> SidecarEndings = SetOf(
        "json jsonl xml yml yaml txt log csv ini conf nfo info meta md5 sha256 pid lock db db-wal db-shm sqlite "
        + "m3u m3u8 mpd idx index srt vtt ass edl gpx nmea jpg jpeg png gif bmp webp ppm thm html pdf zip");

    // VDR's, and the header of HLS.
    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> SidecarNames =
        SetOf("index info marks resume init.mp4");

    /// <summary>An index, a playlist, a picture, a log or a note, also while it is written as NAME.tmp.</summary>
    public static bool IsSidecar(ReadOnlySpan<byte> name)
    {
        name = name.EndsWith(".tmp"u8) ? name[..^".tmp".Length] : name;
        return name.LastIndexOf((byte)'.') is >= 0 and var dot && Holds(SidecarEndings, name[(dot + 1)..])
            || Holds(SidecarNames, name);
    }

    private static bool Holds(HashSet<string>.AlternateLookup<ReadOnlySpan<char>> set, ReadOnlySpan<byte> word)
    {
        Span<char> letters = stackalloc char[LongestKnownName];
        return word.Length <= letters.Length && set.Contains(letters[..Encoding.Latin1.GetChars(word, letters)]);
    }

    private static HashSet<string>.AlternateLookup<ReadOnlySpan<char>> SetOf(string words) =>
        words.Split(' ').ToHashSet(StringComparer.OrdinalIgnoreCase).GetAlternateLookup<ReadOnlySpan<char>>();
}
