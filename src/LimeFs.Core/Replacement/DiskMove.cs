using LimeFs.Format.Devices;

namespace LimeFs.Core.Replacement;

/// <summary>A move to another disk, as its caller sets it up.</summary>
/// <param name="Target">The new disk. Whatever it holds is overwritten.</param>
/// <param name="OldPath">By which a later command can find the old one.</param>
/// <param name="SwitchOver">Has the volume's device use the new disk from now on. It must not fail.</param>
internal sealed record DiskMove(IBlockDevice Target, string OldPath, Action SwitchOver)
{
    /// <summary>Says why the volume would not last on the new disk, although that takes writes.</summary>
    public Func<string?> FindObstacle { get; init; } = () => null;

    public void RequireNoObstacle()
    {
        if (FindObstacle() is { } obstacle)
        {
            throw new IOException(obstacle);
        }
    }
}
