using System.CommandLine;
using System.CommandLine.Parsing;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Mkfs;

namespace LimeFs.Cli.Commands;

internal static class MkfsCommand
{
    public static CliCommand Create() =>
        Create("mkfs", ["limefs mkfs --size 2G -L video video.img", "limefs mkfs --mode log /dev/mmcblk1p1"]);

    public static CliCommand CreateHelper() => Create("mkfs.limefs", ["mkfs -t limefs -L video /dev/sdb1"]);

    private static CliCommand Create(string name, string[] examples)
    {
        Argument<string> image = CommonOptions.Image();
        Option<string> mode = CommonOptions.Choice(
            "--mode",
            "extent (the default) suits recorders, log suits battery devices. It is fixed for the volume's life.",
            "extent",
            "log");
        Option<long?> size = CommonOptions.Size("--size", "Create the image file, or resize it.");
        var sparse = new Option<bool>("--sparse") { Description = "With --size, leave the file's blocks unreserved." };
        var label = new Option<string>("--label", "-L")
        {
            Description = "A name of up to 64 bytes.",
            HelpName = "LABEL",
        };
        var uuid = new Option<Guid?>("--uuid", "-U")
        {
            Description = "Use this UUID, not a random one.",
            HelpName = "UUID",
            CustomParser = ParseUuid,
        };
        var source = new Option<string>("--directory", "-d")
        {
            Description = "Fill the volume with a copy of this folder.",
            HelpName = "DIR",
        };
        var force = new Option<bool>("--force", "-f")
        {
            Description = "Erase a filesystem or partition table that IMAGE holds.",
        };
        Option<bool> json = CommonOptions.Json();

        return new CliCommand(name, "Make a new volume on a block device or in an image file.")
        {
            Arguments = { image },
            Options = { mode, size, sparse, label, uuid, source, force, json },
            Details = """
                A device that is mounted or otherwise in use is never touched, with or without -f.
                The root directory belongs to whoever runs this, with mode 0755. -d keeps owners, modes, times,
                links, holes, ACLs and extended attributes, and lays each file out in one extent. It names what it
                cannot read, goes on, and exits with 1. An unreadable part of a file then reads as an error.
                """,
            Examples = examples,
        }.Runs((parsed, cancel) =>
        {
            string path = RawArguments.RequireText(parsed.GetRequiredValue(image));
            var target = new ImageTarget(path, parsed.GetValue(size), parsed.GetValue(sparse), parsed.GetValue(force));
            long unreadable = 0;
            var options = new FormatOptions
            {
                Mode = parsed.GetValue(mode) == "log" ? VolumeMode.Log : VolumeMode.Extent,
                Label = RawArguments.RequireText(parsed.GetValue(label) ?? ""),
                Uuid = parsed.GetValue(uuid),
                SourceFolder = parsed.GetValue(source),
                OnUnreadable = (file, reason) =>
                {
                    unreadable++;
                    Messages.Print($"Cannot copy {NameText.ForTerminal(file)}: {reason}.");
                },
            };
            Superblock made = options.SourceFolder is null
                ? Format(target, options, _ => { }, cancel)
                : ProgressBar.Run("Copying", show => Format(target, options, show, cancel));
            VolumeReport.Of(target.Path, made).Print(parsed.GetValue(json));
            return unreadable == 0 ? ExitCodes.Success : throw new LimeFsException(
                $"The volume is made, but {Plural.Of(unreadable, "file or folder is", "files or folders are")} "
                + "missing or incomplete. The lines above say which.");
        });
    }

    private static Superblock Format(
        ImageTarget target, FormatOptions options, Action<double> show, CancellationToken cancel) =>
        ImageFormatter.Format(target, options with
        {
            OnProgress = share =>
            {
                cancel.ThrowIfCancellationRequested();
                show(share);
            },
        });

    private static Guid? ParseUuid(ArgumentResult result)
    {
        if (Guid.TryParse(result.Tokens[0].Value, out Guid uuid))
        {
            return uuid;
        }

        result.AddError(
            $"'{result.Tokens[0].Value}' is not a UUID. Write one like 0b5c7e2a-91d4-4f6b-8a3e-5d2c1f7e9b40.");
        return null;
    }
}
