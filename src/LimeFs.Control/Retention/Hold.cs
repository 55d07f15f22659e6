using System.Text;

namespace LimeFs.Format.Control;

/// <summary>Keeps the files of a tree that overlap a span from all rules. Times are milliseconds since 1970.</summary>
/// <param name="Id">Names it among the holds of its folder. The branches of a pool share it.</param>
/// <param name="From">Where the span starts.</param>
/// <param name="To">Where it ends.</param>
internal sealed record Hold(uint Id, long From, long To)
{
    public const int MostNoteBytes = 200;

    /// <summary>The year 2300, past all that a file's nanoseconds can say.</summary>
    public const long LastTime = 10_413_792_000_000;

    /// <summary>For copies with no clips to go by. Few recorders cut longer ones.</summary>
    public const long UsualMargin = TimeSpan.MillisecondsPerHour;

    public static readonly TimeSpan MostMargin = TimeSpan.FromDays(1);

    // Programs round times, and the kernel's clock is coarse.
    private const long LeastSetback = 1000;

    private static readonly TimeSpan MostLength = TimeSpan.FromDays(100 * 365);

    /// <summary>A copy shows only when its footage ended. It is held if that was up to so long after.</summary>
    public long CopyMargin { get; init; }

    /// <summary>The same for all other files, since a camera may deliver each clip whole.</summary>
    public long UploadMargin { get; init; }

    /// <summary>When the margins were worked out. A copy that is made later gets at least the usual one.</summary>
    public long SurveyedAt { get; init; } = LastTime;

    /// <summary>How long it lasts once it is set. Null for ever.</summary>
    public TimeSpan? Length { get; init; }

    public string Note { get; init; } = "";

    /// <summary>Whether a file was written somewhere else first, as far as its times tell.</summary>
    public static bool IsCopy(long born, long modified) => born == 0 || modified < born - LeastSetback;

    /// <exception cref="EndOfStreamException">It ends too soon.</exception>
    public static Hold Read(BinaryReader reader) => new(reader.ReadUInt32(), reader.ReadInt64(), reader.ReadInt64())
    {
        CopyMargin = reader.ReadInt64(),
        UploadMargin = reader.ReadInt64(),
        SurveyedAt = reader.ReadInt64(),
        Length = reader.ReadOptionalSpan(),
        Note = Encoding.UTF8.GetString(reader.ReadWhole()),
    };

    /// <summary>Volumes store these bytes too: another layout needs another version there.</summary>
    public void Write(BinaryWriter writer)
    {
        writer.Write(Id);
        writer.Write(From);
        writer.Write(To);
        writer.Write(CopyMargin);
        writer.Write(UploadMargin);
        writer.Write(SurveyedAt);
        writer.WriteOptional(Length?.Ticks);
        writer.WritePayload(Encoding.UTF8.GetBytes(Note));
    }

    /// <summary>It goes by one file's times alone, so that no other file's fate can change the answer.</summary>
    public bool Covers(long born, long modified) => Math.Max(0, modified) >= From && (IsCopy(born, modified)
        ? modified <= To + Math.Max(CopyMargin, born >= SurveyedAt ? UsualMargin : 0)
        : born <= To || modified <= To + UploadMargin);

    /// <summary>Why it cannot be a hold, or null.</summary>
    public string? FindFault() =>
        From < 0 || To < From || To > LastTime ? "--from is after --to. Swap them, or give each its day."
        : Math.Min(CopyMargin, UploadMargin) < 0 || Math.Max(CopyMargin, UploadMargin) > MostMargin.TotalMilliseconds
            ? "A margin is out of range. Use the limefs that mounted the volume."
        : Length < TimeSpan.FromSeconds(1) || Length > MostLength
            ? "--for takes from a second to a hundred years. Leave it out to hold until --release."
        : Encoding.UTF8.GetByteCount(Note) > MostNoteBytes ? $"--note takes up to {MostNoteBytes} bytes. Shorten it."
        : null;
}

/// <summary>A hold in force.</summary>
/// <param name="Path">From the folder that was asked; empty for that one, and null for one above it.</param>
/// <param name="Terms">What it keeps.</param>
/// <param name="OwnerUid">Who has set it.</param>
/// <param name="SetNanoseconds">When, by the machine's clock.</param>
/// <param name="Left">Null if it lasts for ever.</param>
internal sealed record HoldStatus(byte[]? Path, Hold Terms, uint OwnerUid, long SetNanoseconds, TimeSpan? Left)
{
    public static HoldStatus Read(BinaryReader reader) => new(
        (reader.ReadBoolean(), reader.ReadWhole()) is (true, var path) ? path : null,
        Hold.Read(reader),
        reader.ReadUInt32(),
        reader.ReadInt64(),
        reader.ReadOptionalSpan());

    public void Write(BinaryWriter writer)
    {
        writer.Write(Path is not null);
        writer.WritePayload(Path ?? []);
        Terms.Write(writer);
        writer.Write(OwnerUid);
        writer.Write(SetNanoseconds);
        writer.WriteOptional(Left?.Ticks);
    }
}
