namespace LimeFs.Format;

/// <summary>The bytes on disk break the format's rules.</summary>
public sealed class VolumeDamagedException(string damage, Exception? cause = null)
    : LimeFsException(
        $"the volume is damaged: {damage}; " +
        "run 'limefs fsck -y' to repair it, or 'limefs extract' to copy its files out",
        cause)
{
    public string Damage { get; } = damage;
}
