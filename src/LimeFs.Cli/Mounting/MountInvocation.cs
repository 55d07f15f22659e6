using System.Runtime.InteropServices;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Scrubbing;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Options;
using LogFs.Cleaner.Jobs;
using Microsoft.Extensions.Logging;

namespace LimeFs.Cli.Mounting;

/// <summary>What <c>limefs mount</c> and <c>mount.limefs</c> share: from their operands to a running daemon.</summary>
internal sealed record MountInvocation(string Image, string Folder, IReadOnlyList<string> OptionLists)
{
    /// <summary>Returns false if a daemon failed to start, and has said why.</summary>
    public bool Run(bool isSloppy, bool inForeground, CancellationToken stop)
    {
        // A daemon's parent has already judged the options.
        var options = ParseOptions(isSloppy || BackgroundDaemon.IsThisProcess);
        if (options.IsRemount)
        {
            MountAdministration.Remount(Folder, options, new LineLogger((_, line) => Messages.Print(line)));
        }
        else if (BackgroundDaemon.IsThisProcess)
        {
            BackgroundDaemon.Run((logger, onReady) => Serve(options, logger, onReady, stop));
        }
        else if (inForeground)
        {
            ServeInForeground(options, stop);
        }
        else if (!MountAdministration.TryShare(
            Image, Folder, options, new LineLogger((_, line) => Messages.Print(line))))
        {
            var optionWords = OptionLists.SelectMany(list => new[] { "-o", list });
            return BackgroundDaemon.Start(["mount", .. optionWords, "--", Image, Folder], stop);
        }

        return true;
    }

    public MountOptions ParseOptions(bool isSloppy)
    {
        try
        {
            return MountOptions.Parse(OptionLists, (name, known) =>
            {
                if (!isSloppy)
                {
                    throw new LimeFsException(
                        $"There is no mount option '{name}'."
                        + (Spelling.Closest(name, known) is { } meant ? $" Did you mean '{meant}'?" : ""));
                }
            });
        }
        catch (LimeFsException mistake)
        {
            throw new UsageException(mistake.Message);
        }
    }

    private void ServeInForeground(MountOptions options, CancellationToken stop)
    {
        // Closing the terminal must not cost the last changes. The source is not disposed: the handler may still run.
        var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal =>
        {
            signal.Cancel = true;
            ending.Cancel();
        });
        Serve(options, new LineLogger((_, line) => Messages.Print(line)), onReady: () => { }, ending.Token);
    }

    private void Serve(MountOptions options, ILogger logger, Action onReady, CancellationToken stop) =>
        RepairingMount.Run(new MountRequest(Image, Folder, options, logger) { Job = RunJob }, onReady, stop);

    private static void RunJob(Volume volume, byte[] request, Action<byte[]> report, CancellationToken cancellation)
    {
        MountJob job = ScrubJob.IsRequest(request) ? ScrubJob.Serve : CleaningJob.Serve;
        job(volume, request, report, cancellation);
    }
}
