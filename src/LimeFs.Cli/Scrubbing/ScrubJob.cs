using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;

namespace LimeFs.Cli.Scrubbing;

/// <summary>Both ends of scrubbing a mounted volume. The result is in the volume's health record.</summary>
internal static class ScrubJob
{
    // The cleaner's requests start with their version, a small number.
    private const byte Mark = (byte)'S';

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(200);

    public static bool IsRequest(byte[] request) => request is [Mark];

    /// <summary>The daemon's end: its background job.</summary>
    public static void Serve(Volume volume, byte[] request, Action<byte[]> report, CancellationToken cancellation) =>
        volume.Scrub((share, _) => report(BitConverter.GetBytes(share)), cancellation);

    /// <summary>The command's end: starts the job and follows it. If cancelled, it waits for the job to stop.</summary>
    public static void Request(MountClient daemon, Action<double> onProgress, CancellationToken cancellation)
    {
        long job = daemon.StartJob([Mark]);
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
                    onProgress(status.Report is [] ? 0 : BitConverter.ToDouble(status.Report));
                    break;
                case JobState.Finished:
                    return;
                case JobState.Failed:
                    throw new LimeFsException(status.Error);
                default:
                    cancellation.ThrowIfCancellationRequested();
                    throw new LimeFsException(
                        "The daemon stopped scrubbing, for an unmount, a remount or a grow. " +
                        "Run the command again to carry on.");
            }
        }
    }
}
