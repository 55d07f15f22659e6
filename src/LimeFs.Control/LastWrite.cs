namespace LimeFs.Format.Control;

/// <summary>When a file under a folder last got data.</summary>
/// <param name="Age">How long ago.</param>
/// <param name="IsExact">If not, there was no write for that long, and what came before is not known.</param>
internal readonly record struct LastWrite(TimeSpan Age, bool IsExact)
{
    public static LastWrite Never => new(TimeSpan.MaxValue, IsExact: false);
}
