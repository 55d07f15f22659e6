using LimeFs.Cli.Frame;
using LimeFs.Core;
using LimeFs.Format.Control;

namespace LimeFs.Cli.Scrubbing;

/// <summary>Both ends of scrubbing a mounted volume. The result is in the volume's health record.</summary>
internal static class ScrubJob
{
    // The cleaner's requests start with their version, a small number.
    private const byte Mark = (byte)'S';

    public static bool IsRequest(byte[] request) => request is [Mark];

    /// <summary>The daemon's end: its background job.</summary>
    public static void Serve(Volume volume, byte[] request, Action<byte[]> report, CancellationToken cancellation) =>
        volume.Scrub((share, _) => report(BitConverter.GetBytes(share)), cancellation);

    /// <summary>The command's end: starts the job and follows it. If cancelled, it waits for the job to stop.</summary>
    public static void Request(MountClient daemon, Action<double> onProgress, CancellationToken cancellation) =>
        DaemonJob.Follow(
            daemon, [Mark], "scrubbing", share => onProgress(share is [] ? 0 : BitConverter.ToDouble(share)),
            cancellation);
}
