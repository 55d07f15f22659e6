using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class UpgradeCommand
{
    public static CliCommand Create()
    {
        Argument<string> image = CommonOptions.Image();
        Option<bool> json = CommonOptions.Json();
        return new CliCommand("upgrade", "Convert an unmounted volume to the current on-disk format.")
        {
            Arguments = { image },
            Options = { json },
            Details = """
                An older volume mounts as it is, but carries fewer recorders that sync. Afterwards, the releases
                that know only the old format refuse it, and there is no way back.
                The journal grows to 1/256 of the volume, at most 512 MiB, and the files in its way are moved.
                If there is too little room, the command says how much it needs and changes nothing. A power cut
                or Ctrl-C leaves a whole volume of either format: run it again.
                """,
            Examples = ["limefs upgrade /dev/sdb1"],
        }.Runs((parsed, cancel) =>
        {
            using var device = FileBlockDevice.Open(parsed.GetRequiredValue(image), DeviceAccess.Write);
            uint oldVersion = VolumeTarget.ReadSuperblock(device).Version;
            long movedBytes = 0;
            uint version = oldVersion == Superblock.CurrentVersion
                ? oldVersion
                : ProgressBar.Run("Upgrading", show => VolumeTarget.Change(device, volume => movedBytes = volume.Upgrade(show, cancel)).Version);
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(report =>
                {
                    report.WriteNumber("old_format", oldVersion);
                    report.WriteNumber("format", version);
                    report.WriteNumber("moved", movedBytes);
                });
            }
            else
            {
                Console.WriteLine(version > oldVersion
                    ? $"Upgraded the volume from format {oldVersion} to {version}, and moved {ByteSize.Format(movedBytes)} of files."
                    : $"The volume already has format {version}.");
            }

            return ExitCodes.Success;
        });
    }
}
