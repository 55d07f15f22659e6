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
                An older volume mounts as it is, but carries fewer recorders that sync, and has no checksums on its data,
                no second copy of its metadata and no rules of 'limefs retain'. Afterwards, the releases that know only the old
                format refuse it, and there is no way back. The next 'limefs scrub' gives the data its checksums.
                The journal grows to 1/256 of the volume, at most 512 MiB, and the files in its way are moved.
                A log keeps 1/12 of the volume in reserve, where it kept 1/20.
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
                Terminal.Print(version > oldVersion
                    ? $"Upgraded the volume from format {oldVersion} to {version}, and moved {ByteSize.Format(movedBytes)} of files. Run 'limefs scrub' to give its data checksums."
                    : $"The volume already has format {version}.");
            }

            return ExitCodes.Success;
        });
    }
}
