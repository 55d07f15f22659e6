using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class LabelCommand
{
    public static CliCommand Create()
    {
        Argument<string> target = CommonOptions.ImageOrFolder();
        var label = new Argument<string?>("LABEL")
        {
            Description = "The new label, of up to 64 bytes. An empty one removes it.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        Option<bool> json = CommonOptions.Json();

        return new CliCommand("label", "Show or set a volume's label.")
        {
            Arguments = { target, label },
            Options = { json },
            Details = "The volume may be mounted. /dev/disk/by-label then follows at the unmount, "
                + "or at 'udevadm trigger'.",
            Examples = ["limefs label /dev/sdb1", "limefs label /dev/sdb1 video"],
        }.Runs(parsed =>
        {
            string path = parsed.GetRequiredValue(target);
            string? newLabel = parsed.GetValue(label);
            if (newLabel is not null)
            {
                Write(path, RawArguments.RequireText(newLabel));
            }

            if (parsed.GetValue(json))
            {
                string current = newLabel ?? Read(path);
                JsonOutput.Print(report => report.WriteString("label", current));
            }
            else if (newLabel is null)
            {
                Console.WriteLine(NameText.ForTerminal(Read(path)));
            }

            return ExitCodes.Success;
        });
    }

    private static string Read(string path)
    {
        using MountClient? mount = Directory.Exists(path) ? VolumeTarget.Connect(path) : null;
        return mount?.Identify().Label ?? VolumeTarget.Peek(path).Label;
    }

    private static void Write(string path, string label)
    {
        Superblock.CheckLabel(label);
        using MountClient? mount = VolumeTarget.ConnectIfMounted(path);
        if (mount is not null)
        {
            mount.SetLabel(label);
            return;
        }

        using var device = FileBlockDevice.Open(path, DeviceAccess.Write);
        VolumeTarget.Change(device, volume => volume.SetLabel(label));
    }
}
