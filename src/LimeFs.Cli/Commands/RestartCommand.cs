using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class RestartCommand
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(10);

    public static CliCommand Create()
    {
        var folder = new Argument<string>("DIR") { Description = "The mount point, or a folder on it." };
        var json = CommonOptions.Json();
        return new CliCommand("restart", "Hand a mount to the installed limefs, while programs go on using it.")
        {
            Arguments = { folder },
            Options = { json },
            Details = """
                Run it after an upgrade. The daemon writes everything out, and a new one takes over its open files.
                If the new one cannot start, the old one goes on. Run it as the user who has mounted the volume.
                """,
            Examples = ["limefs restart /mnt/video"],
        }.Runs(parsed =>
        {
            string path = parsed.GetRequiredValue(folder);
            using var daemon = VolumeTarget.ConnectIfMounted(path) ?? throw new LimeFsException(
                $"{path} is not mounted. 'findmnt -t fuse.limefs,fuseblk.limefs' lists the volumes that are.");
            var (processId, version) = Restart(daemon);
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(output =>
                {
                    output.WriteString("mount_point", daemon.Mount.MountPoint);
                    output.WriteNumber("pid", processId);
                    output.WriteString("version", version);
                });
            }
            else
            {
                Console.WriteLine(NameText.ForTerminal(
                    $"{daemon.Mount.MountPoint} is served by limefs {version}, in process {processId}."));
            }

            return ExitCodes.Success;
        });
    }

    private static (int ProcessId, string Version) Restart(MountClient daemon)
    {
        int old = daemon.Identify().ProcessId;
        daemon.Restart();
        while (daemon.Identify().ProcessId == old)
        {
            if (daemon.GetStatus().Failure is not null)
            {
                throw new LimeFsException("The volume has failed meanwhile. 'limefs status' says what to do.");
            }

            Thread.Sleep(PollInterval);
        }

        var service = daemon.GetStatus().Service!;
        return service.RestartFailure is { } failure
            ? throw new LimeFsException($"{failure}, so the old release goes on.")
            : (daemon.Identify().ProcessId, service.Version);
    }
}
