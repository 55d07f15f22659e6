using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Which daemon serves a mount, and whether it has its supervisor and its disk.</summary>
internal sealed class ServiceSection(VolumeState volume, ServiceStatus service, bool isSpooled) : IStatusSection
{
    public IEnumerable<Finding> Findings
    {
        get
        {
            if (service.DiskAway is { } away)
            {
                string refusal = service.DiskRefusal is { } reason ? $"A disk was refused: {reason}. " : "";
                yield return new(
                    Verdict.Failing, "disk_away", $"The disk has been disconnected for {Times.Format(away)}.",
                    isSpooled
                        ? $"{refusal}Recording goes on until the spool is full. Plug it in by then."
                        : $"{refusal}Writes go to memory, and syncs wait. "
                            + $"Plug it in within {Times.Format(service.PatienceLeft)}, and nothing is lost.");
            }

            if (service.IsImageDeleted)
            {
                yield return new(
                    Verdict.Failing, "image_deleted", "The volume's image has been deleted.",
                    "All of it is lost at the unmount. Before that, move it to a new image with 'limefs replace'.");
            }

            if (service.HasLostSupervisor)
            {
                yield return new(
                    Verdict.Warning, "supervisor_dead", "The mount's supervisor has died.",
                    "Recording goes on, but would stop if the daemon died too. Unmount the volume and mount it again.");
            }

            if (service.MovingTo is { } disk)
            {
                yield return new(Verdict.Well, "moving", $"The volume is being moved to {disk}.");
            }

            if (service.IsOutdated)
            {
                bool mayRestart = service.SupervisorId is not null && service.RestartFailure is null;
                yield return new(
                    Verdict.Well, "daemon_outdated",
                    "Another limefs, probably a newer one, has been installed since the daemon started.",
                    service.RestartFailure is { } failure ? $"The last restart failed: {failure}."
                    : mayRestart ? "A restart hands the mount to it, while recorders go on."
                    : "It takes over at the next mount.",
                    mayRestart ? $"limefs restart {volume.Operand}" : null);
            }
        }
    }

    public IEnumerable<(string Name, string Value)> Fields =>
        [("Daemon", NameText.ForTerminal($"limefs {service.Version}, with {string.Join(',', service.Options)}"))];

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("daemon");
        json.WriteString("version", service.Version);
        json.WriteStrings("options", service.Options);
        json.WriteBoolean("supervised", service.SupervisorId is not null);
        json.WriteBoolean("outdated", service.IsOutdated);
        json.WriteNumberOrNull("disk_away_seconds", service.DiskAway is { } away ? away.TotalSeconds : null);
        json.WriteEndObject();
    }

    public void WriteMetrics(Metrics metrics)
    {
        metrics.Gauge("daemon_info", "Which release serves the mount.", 1, ("version", service.Version));
        metrics.Gauge("daemon_outdated", "Whether another one is installed.", service.IsOutdated ? 1 : 0);
        metrics.Gauge("supervised", "Whether a daemon that dies is replaced.", service.SupervisorId is null ? 0 : 1);
        metrics.Gauge("disk_away_seconds", "How long the disk has been gone.", service.DiskAway?.TotalSeconds ?? 0);
    }
}
