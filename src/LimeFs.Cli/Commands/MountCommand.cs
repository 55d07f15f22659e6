using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Mounting;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class MountCommand
{
    public const string OptionsHelp = $"""
        Mount options:
          ro                Read only. A journal is replayed in memory.
          commit=DURATION   The longest that a change waits to become durable (5 s).
          fsync=WHAT        volume (the default), or file to leave out what was appended to other open files.
          burst=SIZE        Gather this much of all writes, and read far ahead, so the disk can sleep.
          buffer=SIZE       The most memory for written data, or a share of it such as 25% (an eighth).
          spool=PATH        Where the volume's spool is, if it has moved. The volume remembers it.
          seeks=WHICH       yes for a spinning disk, no for flash, or auto (the default) to measure it.
          cache=SIZE        The most memory for inodes and directories (an eighth, up to 256M).
          allocator=NAME    limefs (the default), limefs-2006, fat, ffs or ffs-realloc. Extent mode only.
          damaged=WHAT      fail (the default) a read whose checksum is wrong, or serve it. Both are recorded.
          restart=WHETHER   yes (the default) to have a supervisor replace a daemon that dies, or no.
          reconnect=TIME    How long a disk that was unplugged is waited for (5 min). With 0, it is not.
          trace=FILE        Write the daemon's device requests to FILE, for 'limefs trace'.
          writeback_cache   Let the kernel gather small writes. They wait past commit=; ENOSPC comes late.
          allow_other       Let other users in, as their permissions allow. Always on for root's mounts.
          allow_suid        The same as suid, which mount(8) does not pass on from fstab or -o. Root only.
          allow_dev         The same for dev.
          remount           Change ro, rw, commit= and the generic options. Root only.
        The generic options of mount(8) are accepted. The defaults are rw,noatime,nosuid,nodev.
        {ByteSize.Help}
        """;

    public static Argument<string> Folder() => new("DIR") { Description = "The mount point." };

    public static Option<string[]> OptionLists() => new("--options", "-o")
    {
        Description = "Mount options, separated by commas.",
        HelpName = "OPTIONS",
    };

    public static CliCommand Create()
    {
        var image = CommonOptions.Image();
        var folder = Folder();
        var options = OptionLists();
        var foreground = new Option<bool>("--foreground")
        {
            Description = "Stay, and log to standard error, until the volume is unmounted.",
        };
        return new CliCommand("mount", "Mount a volume, and return once the mount works.")
        {
            Arguments = { image, folder },
            Options = { options, foreground },
            Details = OptionsHelp,
            Examples =
            [
                "limefs mount video.img /mnt/video",
                "limefs mount /dev/sdb1 /mnt/video -o burst=256M,commit=120",
            ],
        }.Runs((parsed, stop) =>
        {
            var mount = new MountInvocation(
                parsed.GetRequiredValue(image), parsed.GetRequiredValue(folder), parsed.GetValue(options) ?? []);
            var isMounted = mount.Run(isSloppy: false, parsed.GetValue(foreground), stop);
            return isMounted ? ExitCodes.Success : ExitCodes.Standard.Failure;
        });
    }
}
