using System.Buffers;
using LimeFs.Format.Text;

namespace LimeFs.Format.Control;

/// <summary>Which file is the oldest.</summary>
internal enum RuleOrder : byte
{
    /// <summary>The one that was made first on this volume.</summary>
    Made = 0,

    /// <summary>The one that was last written first, or that a program has dated earliest.</summary>
    Recorded = 1,
}

/// <summary>What an owner asks of a folder's tree. A limit that is null is not set.</summary>
internal sealed record RetentionRule
{
    public const int MostPatterns = 8;

    private const int MostEndingBytes = 32;

    // Less is a number whose unit was forgotten, and would empty the folder.
    private const long LeastBytes = 1 << 20;
    private const double MostFreeShare = 0.9;

    private static readonly SearchValues<byte> NotInEnding = SearchValues.Create("/*?[{ \0"u8);
    private static readonly TimeSpan LeastAge = TimeSpan.FromSeconds(1);

    public long? MaxBytes { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public SizeOrShare? KeepFree { get; init; }

    public TimeSpan? MinAge { get; init; }

    /// <summary>For <see cref="NamePattern"/>. With none, every name fits.</summary>
    public IReadOnlyList<byte[]> Patterns { get; init; } = [];

    /// <summary>It is not among the bytes that <see cref="Write"/> gives, which are older than it.</summary>
    public RuleOrder Order { get; init; } = RuleOrder.Recorded;

    /// <summary>The endings, without their dot, of the files that go along with a clip. Likewise.</summary>
    public IReadOnlyList<byte[]> Namesakes { get; init; } = [];

    public bool LimitsSpace => MaxBytes is not null || KeepFree is not null;

    /// <summary>A rule without a limit only protects.</summary>
    public bool HasLimit => LimitsSpace || MaxAge is not null;

    /// <exception cref="EndOfStreamException">It ends too soon.</exception>
    public static RetentionRule Read(BinaryReader reader) => new()
    {
        MaxBytes = reader.ReadOptional(),
        MaxAge = reader.ReadOptionalSpan(),
        KeepFree = (reader.ReadOptional(), reader.ReadDouble()) is ({ } bytes, var share)
            ? new SizeOrShare(bytes, share < 0 ? null : share)
            : null,
        MinAge = reader.ReadOptionalSpan(),
        Patterns = reader.ReadNames(),
    };

    /// <summary>Volumes store these bytes too: another layout needs another version there.</summary>
    public void Write(BinaryWriter writer)
    {
        writer.WriteOptional(MaxBytes);
        writer.WriteOptional(MaxAge?.Ticks);
        writer.WriteOptional(KeepFree?.Bytes);
        writer.Write(KeepFree?.Share ?? -1);
        writer.WriteOptional(MinAge?.Ticks);
        writer.WriteNames(Patterns);
    }

    public bool Names(byte[] name) => Patterns.Any(pattern => NamePattern.Fits(pattern, name));

    /// <summary>For a.ts and the ending json: a.json and a.ts.json.</summary>
    public IEnumerable<byte[]> NamesakesOf(byte[] clip)
    {
        byte[][] stems = Array.LastIndexOf(clip, (byte)'.') is > 0 and var dot ? [clip[..dot], clip] : [clip];
        return stems.SelectMany(stem => Namesakes.Select(byte[] (ending) => [.. stem, (byte)'.', .. ending]));
    }

    /// <summary>Why it cannot be a rule on a volume of this size, or null.</summary>
    public string? FindFault(long volumeBytes) => this switch
    {
        { MaxBytes: < LeastBytes } => "--max-size is under 1 MiB. Give its unit, as in 500G.",
        { KeepFree: { Share: null, Bytes: < LeastBytes } or { Share: 0 } } =>
            "--keep-free is under 1 MiB. Give its unit, as in 5% or 20G.",
        { KeepFree: { } free } when !((free.Share ?? ((double)free.Bytes / volumeBytes)) <= MostFreeShare) =>
            "--keep-free is over 90% of the volume, and would leave no room for footage. " +
            "Give the space to keep free, such as 5%.",
        _ when MaxAge < LeastAge =>
            "--max-age is under a second, and would delete everything. Give a longer one, such as 30d.",
        _ when MinAge < TimeSpan.Zero => "--min-age is negative. Give one such as 1d.",
        _ when MinAge > MaxAge => "--min-age is longer than --max-age. Swap them, or leave one out.",
        { Patterns.Count: > MostPatterns } =>
            $"A rule takes at most {MostPatterns} patterns. Join some with * or [...].",
        { Namesakes.Count: > 0, Patterns: [] } =>
            "--namesakes needs --match, which says what a clip is. Without it every file goes in its turn.",
        _ when Namesakes.Count > MostPatterns || !Namesakes.All(IsEnding) =>
            $"--namesakes takes up to {MostPatterns} plain endings with commas between, such as json,jpg.",
        _ => Patterns.Select(pattern => NamePattern.FindFault(pattern)).FirstOrDefault(fault => fault is not null),
    };

    private static bool IsEnding(byte[] ending) =>
        ending is [not (byte)'.', ..] and { Length: <= MostEndingBytes } && !ending.AsSpan().ContainsAny(NotInEnding);
}
