using LimeFs.Check;
using LimeFs.Cli.Spooling;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Mounts;
using Microsoft.Extensions.Logging;

namespace LimeFs.Cli.Mounting;

/// <summary>A recorder boots unwatched, so a mount that meets damage repairs as 'fsck -p' would, and retries.</summary>
internal static partial class RepairingMount
{
    public static void Run(MountRequest request, Action onReady, Func<bool> wasReady, CancellationToken stop)
    {
        // A repair may take back commits, of which the kernel of a mount that goes on would know nothing.
        bool mayRepair = !request.Options.IsReadOnly && request.Supervisor?.Connection is null;
        try
        {
            MountDaemon.Run(request, onReady, stop);
        }
        catch (Exception error) when (error is VolumeDamagedException or IOException && !wasReady() && mayRepair)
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
        OfflineSpool.Drain(device, request.Options.SpoolPath, stop);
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
