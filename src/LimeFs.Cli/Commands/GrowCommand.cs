using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Commands;

internal static class GrowCommand
{
    public static CliCommand Create()
    {
        Argument<string> target = CommonOptions.ImageOrFolder();
        Option<bool> json = CommonOptions.Json();

        return new CliCommand("grow", "Make a volume fill its device or image file.")
        {
            Arguments = { target },
            Options = { json },
            Details = """
                First enlarge the partition, the logical volume or the file. No data moves, and a power cut
                leaves the volume at its old size or its new one. A volume cannot shrink. It may be mounted
                and in use; a cleaner that is running is stopped.
                """,
            Examples =
            [
                "limefs grow /dev/sdb1",
                "limefs grow /mnt/video",
                "truncate --size +10G video.img && limefs grow video.img",
            ],
        }.Runs(parsed =>
        {
            (long oldBytes, long newBytes, bool isBlockDevice) = Grow(parsed.GetRequiredValue(target));
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(report =>
                {
                    report.WriteNumber("old_size", oldBytes);
                    report.WriteNumber("size", newBytes);
                });
            }
            else
            {
                Terminal.Print(newBytes > oldBytes
                    ? $"Grew the volume from {ByteSize.Format(oldBytes)} to {ByteSize.Format(newBytes)}."
                    : $"The volume already fills all {ByteSize.Format(oldBytes)}. First enlarge " +
                        (isBlockDevice ? "the partition or the device." : "the file, with 'truncate --size'."));
            }

            return ExitCodes.Success;
        });
    }

    private static (long OldBytes, long NewBytes, bool IsBlockDevice) Grow(string path)
    {
        using MountClient? mount = VolumeTarget.ConnectIfMounted(path);
        if (mount is not null)
        {
            MountIdentity before = mount.Identify();
            mount.Grow();
            long grownBytes = mount.Identify().SizeBytes;
            return (before.SizeBytes, grownBytes, FileStatus.Of(before.Image) is { IsBlockDevice: true });
        }

        using var device = FileBlockDevice.Open(path, DeviceAccess.Write);
        long oldBytes = Blocks.ToBytes(VolumeTarget.ReadSuperblock(device).TotalBlocks);
        long newBytes = device.SizeBytes - oldBytes < Blocks.Size
            ? oldBytes
            : Blocks.ToBytes(VolumeTarget.Change(device, volume => volume.Grow()).TotalBlocks);
        return (oldBytes, newBytes, device.IsBlockDevice);
    }
}
