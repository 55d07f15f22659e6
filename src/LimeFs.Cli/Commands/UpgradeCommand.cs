using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Devices;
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
                A volume of an earlier release mounts as it is. After an upgrade that release refuses it, and there is
                no way back. Run 'limefs scrub' next: it checks the data against any checksums that it has, and gives
                it the current ones.
                A volume of release 0.2 gains stronger checksums, and needs no room for that.
                One of format 1 also gains a second copy of its metadata and the rules of 'limefs retain', and carries
                more recorders that sync. Its journal grows to 1/256 of the volume, at most 512 MiB, and the files in
                its way are moved. A log keeps 1/12 of the volume in reserve, where it kept 1/20.
                If there is too little room, the command says how much it needs and changes nothing. A power cut
                or Ctrl-C leaves a whole volume of either format: run it again.
                """,
            Examples = ["limefs upgrade /dev/sdb1"],
        }.Runs((parsed, cancel) =>
        {
            using var device = FileBlockDevice.Open(parsed.GetRequiredValue(image), DeviceAccess.Write);
            var old = VolumeTarget.ReadSuperblock(device);
            uint oldVersion = old.Version;
            long movedBytes = 0;
            uint version = old.IsCurrent
                ? oldVersion
                : ProgressBar.Run(
                    "Upgrading",
                    show => VolumeTarget.Change(device, volume => movedBytes = volume.Upgrade(show, cancel)).Version);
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
                    ? $"Upgraded the volume from format {oldVersion} to {version}, "
                        + $"and moved {ByteSize.Format(movedBytes)} of files. "
                        + "Run 'limefs scrub' to give its data checksums."
                    : old.IsCurrent ? $"The volume already has format {version}."
                    : "The volume now has every feature. Run 'limefs scrub' to convert its checksums.");
            }

            return ExitCodes.Success;
        });
    }
}
