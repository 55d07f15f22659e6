namespace LimeFs.Format.Spools;

/// <summary>A volume may not be written, since the spool that has its last commits cannot be used.</summary>
/// <param name="path">Where that was looked for.</param>
/// <param name="problem">Why not, as a clause.</param>
internal sealed class SpoolMissingException(string path, string problem) : LimeFsException(
    $"the volume was not unmounted, and its newest footage may be only in the spool {path}, which cannot be used: "
    + $"{problem.TrimEnd('.')}. Bring the spool back, or mount with -o spool=PATH if it has moved. "
    + "'limefs spool remove --force IMAGE' goes on without it, and loses what had not reached the disk.")
{
    /// <summary>For whoever only reads.</summary>
    public string Warning => $"The volume was not unmounted, and its spool {path} cannot be used: {problem}. "
        + "Only the disk is read, so the newest footage may be missing.";
}
