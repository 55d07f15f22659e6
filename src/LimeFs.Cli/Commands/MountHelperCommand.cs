using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Mounting;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

/// <summary>The program that mount(8) runs: see EXTERNAL HELPERS in its manual page.</summary>
internal static class MountHelperCommand
{
    public static CliCommand Create()
    {
        var image = CommonOptions.Image();
        var folder = MountCommand.Folder();
        var options = MountCommand.OptionLists();
        var sloppy = new Option<bool>("-s") { Description = "Ignore unknown mount options." };
        var fake = new Option<bool>("-f") { Description = "Check the options, and mount nothing." };
        var noTable = new Option<bool>("-n") { Description = "Accepted for mount(8). No mtab is ever written." };
        var verbose = new Option<bool>("-v") { Description = "Say what was mounted." };
        var type = new Option<string>("-t")
        {
            Description = "Accepted for mount(8), which passes a type that has a subtype.",
            HelpName = "TYPE",
        };
        return new CliCommand("mount.limefs", "Mount a LimeFs volume for mount(8).")
        {
            Arguments = { image, folder },
            Options = { options, sloppy, fake, noTable, verbose, type },
            Details = $"""
                {MountCommand.OptionsHelp}
                With nofail, an IMAGE that does not exist is no error.
                """,
            Examples = ["mount.limefs /dev/sdb1 /mnt/video -o ro"],
            ExitCodes = ExitCodes.MountHelper,
        }.Runs((parsed, stop) =>
        {
            var mount = new MountInvocation(
                parsed.GetRequiredValue(image), parsed.GetRequiredValue(folder), parsed.GetValue(options) ?? []);
            if (IsExcusedByNoFail(mount))
            {
                Messages.Print($"{mount.Image} is not there, so it is not mounted (nofail).");
                return ExitCodes.Success;
            }

            if (parsed.GetValue(fake))
            {
                mount.ParseOptions(parsed.GetValue(sloppy));
            }
            else if (!mount.Run(parsed.GetValue(sloppy), inForeground: false, stop))
            {
                return ExitCodes.MountHelper.Failure;
            }

            if (parsed.GetValue(verbose))
            {
                var verb = parsed.GetValue(fake) ? "would be" : "is";
                Console.WriteLine(NameText.ForTerminal($"{mount.Image} {verb} mounted on {mount.Folder}."));
            }

            return ExitCodes.Success;
        });
    }

    // mount(8) returns whatever a helper does, so it is for the helper to keep a missing disk from failing 'mount -a'.
    private static bool IsExcusedByNoFail(MountInvocation mount) =>
        mount.OptionLists.Any(list => list.Split(',').Contains("nofail"))
        && !mount.ParseOptions(isSloppy: true).IsRemount
        && !Path.Exists(mount.Image);
}
