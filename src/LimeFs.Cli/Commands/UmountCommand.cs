using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Fuse.Mounts;

namespace LimeFs.Cli.Commands;

internal static class UmountCommand
{
    public static CliCommand Create()
    {
        var folder = new Argument<string>("IMAGE|DIR")
        {
            Description = "A mount point, or an image or device, which is unmounted everywhere.",
        };
        return new CliCommand("umount", "Unmount a volume, and return once its image is whole and unlocked.")
        {
            Arguments = { folder },
            Details = "It also clears a mount whose daemon has died, and names the processes that keep a mount busy.",
            Examples = ["limefs umount /mnt/video", "limefs umount /dev/sdb1"],
        }.Runs(parsed =>
        {
            if (MountAdministration.Unmount(parsed.GetRequiredValue(folder)) is { } note)
            {
                Messages.Print(note);
            }

            return ExitCodes.Success;
        });
    }
}
