using LimeFs.Format.Control;

namespace LimeFs.Fuse.Mounts;

/// <summary>Waits for a mount's disk to get what its spool holds.</summary>
internal static class SpoolDrain
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>Returns a sentence if the spool has failed on the way, or else null.</summary>
    /// <param name="daemon">The mount's.</param>
    /// <param name="onProgress">Told the share that is done.</param>
    /// <param name="cancellation">Ends the wait, and not the draining.</param>
    public static string? Await(MountClient daemon, Action<double> onProgress, CancellationToken cancellation)
    {
        string? FindProblem() => daemon.GetStatus().Wear?.Spool?.Problem;
        var (volume, wasWell) = (new SpoolProtocol(daemon), FindProblem() is null);
        var (position, totalBytes) = volume.DrainSpool(position: -1);
        for (long leftBytes = totalBytes; leftBytes > 0; leftBytes = volume.DrainSpool(position).LeftBytes)
        {
            onProgress(1 - ((double)leftBytes / totalBytes));
            cancellation.WaitHandle.WaitOne(PollInterval);
            cancellation.ThrowIfCancellationRequested();
        }

        return wasWell && FindProblem() is { } problem
            ? $"The spool has failed: {problem}. 'limefs status' names what it has lost."
            : null;
    }
}
