using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Spooling;
using LimeFs.Cli.Status;
using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class SpoolCommand
{
    public static CliCommand Create()
    {
        var target = CommonOptions.ImageOrFolder();
        target.Arity = ArgumentArity.ZeroOrOne;
        var json = CommonOptions.Json();
        return new CliCommand("spool", "Show, add, drain or remove the flash that takes a volume's syncs.")
        {
            Subcommands = { CreateAdd(), CreateDrain(), CreateRemove() },
            Arguments = { target },
            Options = { json },
            Details = """
                With a spool every sync ends on flash, and the disk gets large pieces, each once. With the mount
                option burst=SIZE it gathers that much there, so the disk can sleep while syncs hold.
                An unmount drains it, and the disk can then be mounted without it.
                """,
            Examples = ["limefs spool add /mnt/video /var/lib/video.spool --size 4G", "limefs spool /mnt/video"],
        }.Runs(parsed => Show(
            parsed.GetValue(target) ?? throw new UsageException("IMAGE|DIR is missing."), parsed.GetValue(json)));
    }

    private static CliCommand CreateAdd()
    {
        var target = CommonOptions.ImageOrFolder();
        var path = new Argument<string>("PATH") { Description = "A new file on an SSD, or a partition of one." };
        var size = CommonOptions.Size("--size", "How large it is, from 64M. A partition is used whole without this.");
        var force = new Option<bool>("--force", "-f") { Description = "Erase what the partition holds." };
        var json = CommonOptions.Json();
        return new CliCommand("add", "Give a volume a spool, also while it records.")
        {
            Arguments = { target, path },
            Options = { size, force, json },
            Details = """
                The volume remembers PATH, so name a partition by its link in /dev/disk/by-partuuid.
                """,
            Examples = ["limefs spool add /mnt/video /var/lib/video.spool --size 4G"],
        }.Runs(parsed =>
        {
            string typed = RawArguments.RequireText(parsed.GetRequiredValue(path));
            string full = typed is "" ? throw new UsageException("PATH is empty.") : Path.GetFullPath(typed);
            SpoolTarget.Add(
                parsed.GetRequiredValue(target), new NewSpool(full, parsed.GetValue(size), parsed.GetValue(force)));
            return Show(parsed.GetRequiredValue(target), parsed.GetValue(json));
        });
    }

    private static CliCommand CreateDrain()
    {
        var target = CommonOptions.ImageOrFolder();
        return new CliCommand("drain", "Return once the disk holds all that has been written so far.")
        {
            Arguments = { target },
            Examples = ["limefs spool drain /mnt/video"],
        }.Runs((parsed, cancellation) =>
        {
            SpoolTarget.Drain(parsed.GetRequiredValue(target), cancellation);
            return ExitCodes.Success;
        });
    }

    private static CliCommand CreateRemove()
    {
        var target = CommonOptions.ImageOrFolder();
        var force = new Option<bool>("--force", "-f")
        {
            Description = "Go on without a spool that is missing after a crash, and lose what only it held.",
        };
        return new CliCommand("remove", "Drain a volume's spool and delete it, also while it records.")
        {
            Arguments = { target },
            Options = { force },
            Examples = ["limefs spool remove /mnt/video", "limefs spool remove --force /dev/sdb1"],
        }.Runs((parsed, cancellation) =>
        {
            var (path, isErased) =
                SpoolTarget.Remove(parsed.GetRequiredValue(target), parsed.GetValue(force), cancellation);
            Terminal.Print(NameText.ForTerminal(isErased
                ? $"Removed the spool {path}."
                : $"The volume has no spool now. {path} was not found as its spool, and is left as it is."));
            return ExitCodes.Success;
        });
    }

    private static int Show(string target, bool asJson)
    {
        var spool = SpoolTarget.Describe(target);
        if (asJson)
        {
            JsonOutput.Print(json => SpoolSection.WriteJson(json, spool));
        }
        else
        {
            FieldList.Print([("Spool", spool is null ? "none" : SpoolSection.Describe(spool))]);
        }

        return ExitCodes.Success;
    }
}
