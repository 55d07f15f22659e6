using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Jobs;

/// <summary>Both ends of cleaning a mounted volume.</summary>
public static class CleaningJob
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    /// <summary>The daemon's end: its background job.</summary>
    public static void Serve(Volume volume, byte[] request, Action<byte[]> report, CancellationToken cancellation)
    {
        void OnProgress(CleaningProgress progress) => report(JobEncoding.EncodeStatus(progress, null));

        var result = VolumeCleaner.Clean(volume, JobEncoding.DecodeRequest(request), OnProgress, cancellation);
        report(JobEncoding.EncodeStatus(new CleaningProgress(Share: 1, result.Cost.MovedBytes), result));
    }

    /// <summary>The command's end: starts the job and follows it. If cancelled, waits for the job to stop.</summary>
    public static CleaningReport Request(
        MountClient daemon,
        CleaningOptions options,
        Action<CleaningProgress> onProgress,
        CancellationToken cancellation)
    {
        long job = daemon.StartJob(JobEncoding.EncodeRequest(options));
        for (; ; Thread.Sleep(PollInterval))
        {
            if (cancellation.IsCancellationRequested)
            {
                daemon.CancelJob(job);
            }

            var status = daemon.PollJob(job);
            var (progress, report) = JobEncoding.DecodeStatus(status.Report);
            onProgress(progress);
            switch (status.State)
            {
                case JobState.Finished:
                    return report!;
                case JobState.Failed:
                    throw new LimeFsException(status.Error);
                case JobState.Cancelled:
                    cancellation.ThrowIfCancellationRequested();
                    throw new LimeFsException(
                        "The daemon stopped cleaning, for an unmount, a remount or a grow. " +
                        "Nothing is lost; run the command again to carry on.");
            }
        }
    }
}
