using LimeFs.Check;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Mounts;
using Microsoft.Extensions.Logging;

namespace LimeFs.Cli.Mounting;

/// <summary>A recorder boots unwatched, so a mount that meets damage repairs as 'fsck -p' would, and retries.</summary>
internal static partial class RepairingMount
{
    public static void Run(MountRequest request, Action onReady, CancellationToken stop)
    {
        bool wasReady = false;
        void NoteReady()
        {
            wasReady = true;
            onReady();
        }

        try
        {
            MountDaemon.Run(request, NoteReady, stop);
        }
        catch (Exception error)
            when (error is VolumeDamagedException or IOException && !wasReady && !request.Options.IsReadOnly)
        {
            LogRepairing(request.Logger, request.Image, (error as VolumeDamagedException)?.Damage ?? error.Message);
            if (!TryRepair(request, stop))
            {
                throw;
            }

            MountDaemon.Run(request, onReady, stop);
        }
    }

    private static bool TryRepair(MountRequest request, CancellationToken stop)
    {
        using var device = FileBlockDevice.Open(request.Image, DeviceAccess.Write);
        var options = new RepairOptions { SafeOnly = true, Watcher = new Watcher(_ => { }, stop) };
        var report = VolumeRepairer.Repair(device, options);
        foreach (var problem in report.Found?.Problems.Except(report.Left) ?? [])
        {
            LogRepaired(request.Logger, problem);
        }

        return report.Left.Count == 0;
    }

    [LoggerMessage(LogLevel.Warning, "{Image} is damaged ({Damage}), so it is checked before it is mounted.")]
    private static partial void LogRepairing(ILogger logger, string image, string damage);

    [LoggerMessage(LogLevel.Warning, "Repaired {Problem}")]
    private static partial void LogRepaired(ILogger logger, Problem problem);
}
