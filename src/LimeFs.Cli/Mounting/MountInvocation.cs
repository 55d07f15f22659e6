using System.Runtime.InteropServices;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Scrubbing;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Supervision;
using LogFs.Cleaner.Jobs;
using Microsoft.Extensions.Logging;

namespace LimeFs.Cli.Mounting;

/// <summary>What <c>limefs mount</c> and <c>mount.limefs</c> share: from their operands to a running daemon.</summary>
internal sealed record MountInvocation(string Image, string Folder, IReadOnlyList<string> OptionLists)
{
    private List<string> DaemonArguments =>
        ["mount", .. OptionLists.SelectMany(list => new[] { "-o", list }), "--", Image, Folder];

    /// <summary>Returns false if a daemon failed, and has said why.</summary>
    public bool Run(bool isSloppy, bool inForeground, CancellationToken stop)
    {
        // A daemon's parent has already judged the options.
        using var supervisor = SupervisorLink.TryInherit();
        var options = ParseOptions(isSloppy || BackgroundDaemon.IsThisProcess || supervisor is not null);
        var logger = new LineLogger((_, line) => Output.Messages.Print(line));
        if (options.IsRemount)
        {
            MountAdministration.Remount(Folder, options, logger);
            return true;
        }

        // The source is not disposed: a signal's handler may still run.
        var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var forwarded = supervisor?.Start(ending.Cancel);
        bool Serve(ILogger logger, Action onReady)
        {
            if (supervisor is null && options.Restarts)
            {
                var command = new DaemonCommand(OwnExecutable.Under, DaemonArguments, inForeground);
                using var own = new Supervisor(command, logger, onReady, ending.Token);
                return own.Run();
            }

            var request = new MountRequest(Image, Folder, options, logger) { Job = RunJob, Supervisor = supervisor };
            RunDaemon(request, onReady, ending.Token);
            return true;
        }

        if (inForeground || supervisor is { IsInForeground: true })
        {
            // Closing the terminal must not cost the last changes.
            using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal =>
            {
                signal.Cancel = true;
                ending.Cancel();
            });
            return Serve(logger, onReady: () => { });
        }

        return BackgroundDaemon.IsThisProcess
            ? BackgroundDaemon.Run(tellsParent: supervisor is null, Serve)
            : MountAdministration.TryShare(Image, Folder, options, logger)
                || BackgroundDaemon.Start(DaemonArguments, stop);
    }

    public MountOptions ParseOptions(bool isSloppy)
    {
        try
        {
            var options = MountOptionParser.Parse(OptionLists, (name, known) =>
            {
                if (!isSloppy)
                {
                    throw new LimeFsException(
                        $"There is no mount option '{name}'."
                        + (Spelling.Closest(name, known) is { } meant ? $" Did you mean '{meant}'?" : ""));
                }
            });
            return options.BurstBytes is null || HasSpool() ? options : options.RequireBurstFits();
        }
        catch (LimeFsException mistake)
        {
            throw new UsageException(mistake.Message);
        }
    }

    // A daemon's parent has judged the options, and the spool may have been removed since.
    private bool HasSpool() =>
        SupervisorLink.IsInherited || UnfinishedMove.TryPeek(Image).Superblock?.Spool is not null;

    private static void RunDaemon(MountRequest request, Action onReady, CancellationToken stop)
    {
        bool wasReady = false;
        void NoteReady()
        {
            wasReady = true;
            onReady();
        }

        try
        {
            RepairingMount.Run(request, NoteReady, () => wasReady, stop);
        }
        catch (Exception failure) when (!wasReady)
        {
            request.Supervisor?.NoteFailed(failure.Message);
            throw;
        }
    }

    private static void RunJob(Volume volume, byte[] request, Action<byte[]> report, CancellationToken cancellation)
    {
        MountJob job = ScrubJob.IsRequest(request) ? ScrubJob.Serve : CleaningJob.Serve;
        job(volume, request, report, cancellation);
    }
}
