using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Status;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Fuse.Disks;

namespace LimeFs.Cli.Commands;

internal static class InfoCommand
{
    private static readonly TimeSpan DaemonPatience = TimeSpan.FromSeconds(2);

    public static CliCommand Create()
    {
        Argument<string> target = CommonOptions.ImageOrFolder();
        Option<bool> json = CommonOptions.Json();
        var udev = new Option<bool>("--udev") { Description = "Print the UUID and label of IMAGE as udev properties." };

        return new CliCommand("info", "Show a volume's label, UUID, mode, size and free space.")
        {
            Arguments = { target },
            Options = { json, udev },
            Details = """
                For IMAGE this takes no lock: the free space and the inode count
                are those of the last checkpoint. For DIR the running daemon is asked, and its counters are shown too.
                Known faults come first, but do not change the exit code: 'limefs status' is for that.
                """,
            Examples = ["limefs info /dev/sdb1", "limefs info --json /mnt/video"],
        }.Runs(parsed =>
        {
            string path = parsed.GetRequiredValue(target);
            if (parsed.GetValue(udev))
            {
                if (parsed.GetValue(json))
                {
                    throw new UsageException("Choose one of --json and --udev.");
                }

                UdevProperties.Print(UnfinishedMove.Find(path)?.Incoming ?? VolumeTarget.Peek(path));
            }
            else
            {
                (Directory.Exists(path) ? DescribeMount(path) : DescribeImage(path)).Print(parsed.GetValue(json));
            }

            return ExitCodes.Success;
        });
    }

    private static VolumeReport DescribeImage(string image)
    {
        using var device = FileBlockDevice.Open(image, DeviceAccess.Peek);
        var superblock = VolumeTarget.ReadSuperblock(device);
        var mount = superblock.IsRetired ? null : MountTable.FindByVolume(image);

        // A failed disk may not have taken the record of its failure.
        var faults = (mount is null ? null : AskFaultsBriefly(image))
            ?? FaultsOf(VolumeState.Of(image, superblock, HealthStore.Read(device, superblock)));
        return VolumeReport.Of(image, superblock) with { MountPoint = mount?.MountPoint, Faults = faults };
    }

    private static VolumeReport DescribeMount(string folder)
    {
        using MountClient mount = VolumeTarget.Connect(folder);
        return VolumeReport.Of(mount) with { Faults = AskFaults(mount) };
    }

    // An image's UUID and label must not depend on its daemon.
    private static List<Finding>? AskFaultsBriefly(string image) =>
        Task.Run(() => TryAskFaults(image)) is var asking && asking.Wait(DaemonPatience)
            ? asking.Result
            : [new Finding(Verdict.Warning, "no_answer", "The daemon does not answer.")];

    private static List<Finding>? TryAskFaults(string image)
    {
        try
        {
            using var daemon = MountClient.TryOpenForVolume(image);
            return daemon is null ? null : AskFaults(daemon);
        }
        catch (LimeFsException)
        {
            // The mount is dead, or another user's.
            return null;
        }
    }

    private static List<Finding> AskFaults(MountClient daemon) =>
        StatusProbe.Dropped(daemon.Mount) is { } dropped ? [dropped]
        : daemon.TryGetStatus() is { } status ? FaultsOf(VolumeState.Of(daemon, status))
        : [];

    private static List<Finding> FaultsOf(VolumeState volume) => [.. new ErrorSection(volume).Findings];
}
