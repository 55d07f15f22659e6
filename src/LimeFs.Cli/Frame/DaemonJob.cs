using LimeFs.Format;
using LimeFs.Format.Control;

namespace LimeFs.Cli.Frame;

/// <summary>A command's end of a job that a mount's daemon runs.</summary>
internal static class DaemonJob
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>Starts the job, and returns its last report. If cancelled, it waits for the job to stop.</summary>
    /// <param name="daemon">The mount's.</param>
    /// <param name="request">Says which job.</param>
    /// <param name="activity">What the daemon is doing, such as "scrubbing".</param>
    /// <param name="onReport">Gets each report on the way, which may be empty.</param>
    /// <param name="cancellation">Stops the job.</param>
    public static byte[] Follow(
        MountClient daemon, byte[] request, string activity, Action<byte[]> onReport, CancellationToken cancellation)
    {
        long job = daemon.StartJob(request);
        for (; ; Thread.Sleep(PollInterval))
        {
            if (cancellation.IsCancellationRequested)
            {
                daemon.CancelJob(job);
            }

            var status = daemon.PollJob(job);
            switch (status.State)
            {
                case JobState.Running:
                    onReport(status.Report);
                    break;
                case JobState.Finished:
                    return status.Report;
                case JobState.Failed:
                    throw new LimeFsException(status.Error);
                default:
                    cancellation.ThrowIfCancellationRequested();
                    throw new LimeFsException(
                        $"The daemon stopped {activity}, for an unmount, a remount or a grow. "
                        + "Run the command again to carry on.");
            }
        }
    }
}
