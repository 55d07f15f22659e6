using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Replacing;
using LimeFs.Cli.Status;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class ReplaceCommand
{
    public static CliCommand Create()
    {
        var source = CommonOptions.ImageOrFolder();
        var target = new Argument<string>("NEW")
        {
            Description = "A block device or an image file, of the volume's size or larger.",
        };
        var force = new Option<bool>("--force", "-f")
        {
            Description = "Erase a filesystem or partition table that NEW holds.",
        };
        var yes = new Option<bool>("--yes", "-y") { Description = "Go ahead without asking." };
        var json = CommonOptions.Json();
        return new CliCommand("replace", "Move a volume to another disk, also while it records.")
        {
            Arguments = { source, target },
            Options = { force, yes, json },
            Details = """
                It copies what is used, gives way to recorders, and names the files that bad sectors have hit.
                Afterwards the volume fills NEW, under its UUID and label. The old disk gets others, and can
                only be read. Ctrl-C stops it safely. The same command goes on from there, or starts over if the
                volume has been unmounted, restarted, or changed under another mount since.
                If the command is killed or its terminal closes, a mount's daemon finishes the move by itself.
                """,
            Examples = ["limefs replace /mnt/video /dev/sdc1", "limefs replace --yes video.img larger.img"],
        }.Runs((parsed, cancellation) =>
        {
            var replacement = new Replacement(
                parsed.GetRequiredValue(source),
                RawArguments.RequireText(parsed.GetRequiredValue(target)),
                parsed.GetValue(force),
                parsed.GetValue(yes));
            Print(replacement.Run(cancellation), parsed.GetValue(json));
            return ExitCodes.Success;
        });
    }

    private static void Print(MoveResult result, bool asJson)
    {
        var (volume, tally) = (result.Volume, result.Tally);
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                json.WriteString("image", volume.Image);
                json.WriteString("old_image", result.OldImage);
                json.WriteString("uuid", volume.Uuid);
                json.WriteNumber("capacity", volume.CapacityBytes);
                json.WriteNumber("copied_bytes", tally.CopiedBytes);
                json.WriteNumber("unreadable_bytes", tally.UnreadableBytes);
                DamagedFiles.WriteJson(json, volume.Health);
            });
            return;
        }

        const int MostShownRanges = 4;
        var damaged = volume.Health.Files.Values.Select(file => DamagedFiles.Describe(file, MostShownRanges));
        FieldList.Print(
        [
            ("Moved to", NameText.ForTerminal(volume.Image)),
            ("Old disk", NameText.ForTerminal($"{result.OldImage}, which can only be read now")),
            ("Copied", ByteSize.Format(tally.CopiedBytes)),
            ("Unreadable", tally.UnreadableBytes == 0 ? "nothing" : ByteSize.Format(tally.UnreadableBytes)),
            ("Free", $"{ByteSize.Format(volume.AvailableBytes)} of {ByteSize.Format(volume.CapacityBytes)}"),
            .. damaged.Select((line, index) => (index == 0 ? "Damaged" : "", line)),
        ]);
    }
}
