using System.CommandLine;
using System.CommandLine.Parsing;
using LimeFs.Check;
using LimeFs.Check.Inspection;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Output.Inspection;
using LimeFs.Cli.Rescue;
using LimeFs.Cli.Spooling;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Text;
using LimeFs.Fuse.Mounts;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Commands;

internal static class InspectCommand
{
    // The kernel's messages count in these, whatever the disk's own sectors are.
    private const int KernelSectorBytes = 512;

    private delegate void Answer(
        ParseResult parsed, string? operand, RescueImage device, VolumeInspector volume, bool asJson);

    private delegate void MountedAnswer(ParseResult parsed, string? operand, MountClient daemon, bool asJson);

    public static CliCommand Create() => new("inspect", "Look inside a volume without mounting it or writing to it.")
    {
        Subcommands = { CreateLs(), CreateStat(), CreateBlocks(), CreateJournal(), CreateOwner() },
        Details = """
            IMAGE may come first or last. A PATH starts at the volume's root, and symbolic links are not followed.
            The journal is replayed in memory. Damage is read around, with a warning.
            """,
        Examples = ["limefs inspect ls /recordings video.img", "limefs inspect owner --sector 123456 /dev/sdb1"],
    };

    private static CliCommand CreateLs()
    {
        Argument<string?> path = OptionalPath("A directory or file in the volume. The default is its root.");
        return Build(
            new("ls", "List a directory.")
            {
                Arguments = { path },
                Examples = ["limefs inspect ls video.img", "limefs inspect ls /recordings video.img"],
            },
            (_, operand, _, volume, asJson) => FilePrinter.PrintListing(
                volume.List(volume.Find(RawArguments.BytesOf(operand ?? "/"))), asJson));
    }

    private static CliCommand CreateStat()
    {
        Argument<string?> path = OptionalPath("A file or directory in the volume. The default is its root.");
        return Build(
            new("stat", "Show a file's inode.")
            {
                Arguments = { path },
                Examples = ["limefs inspect stat /recordings/news.ts video.img"],
            },
            (_, operand, _, volume, asJson) =>
            {
                FileDetails file = volume.Find(RawArguments.BytesOf(operand ?? "/"));
                FilePrinter.PrintInode(file, volume.AttributesOf(file), asJson);
            });
    }

    private static CliCommand CreateBlocks()
    {
        Argument<string?> path = OptionalPath(
            "A file or directory in the volume. Without it, all the metadata is shown.");
        return Build(
            new("blocks", "Show where a file, or the volume's metadata, lies in IMAGE.")
            {
                Arguments = { path },
                Details = "Places and lengths are in bytes.",
                Examples = ["limefs inspect blocks /recordings/news.ts video.img", "limefs inspect blocks video.img"],
            },
            (_, operand, _, volume, asJson) => RegionPrinter.PrintMap(
                operand is { } file ? volume.RegionsOf(volume.Find(RawArguments.BytesOf(file))) : volume.MapMetadata(),
                asJson));
    }

    private static CliCommand CreateJournal() => Build(
        new("journal", "Show the commits since the last checkpoint.")
        {
            Examples = ["limefs inspect journal video.img"],
        },
        (_, _, _, volume, asJson) => JournalPrinter.Print(volume.Superblock, volume.Journal, asJson));

    private static CliCommand CreateOwner()
    {
        var offset = new Argument<string>("OFFSET") { Description = "Bytes from the start of the volume." };
        var sector = new Option<bool>("--sector") { Description = "OFFSET is a sector number from the kernel's log." };
        return Build(
            new("owner", "Name the file or the metadata at a place in IMAGE.")
            {
                Arguments = { offset },
                Options = { sector },
                Details = """
                    The kernel counts sectors of 512 bytes from the start of the whole disk. If IMAGE is a partition,
                    --sector allows for where it starts. A mounted volume's daemon answers for it, to root and to the
                    mount's owner, and IMAGE may then be its mount point.
                    """,
                Examples = ["limefs inspect owner --sector 123456 /dev/sdb1", "limefs inspect owner 1048576 video.img"],
            },
            (parsed, operand, device, volume, asJson) =>
            {
                var volumeBytes = Blocks.ToBytes(volume.Superblock.TotalBlocks);
                long place = ParseOffset(operand!, parsed.GetValue(sector), device, volumeBytes);
                RegionPrinter.PrintOwners(place, volume.OwnersOf(place / Blocks.Size), asJson);
            },
            (parsed, operand, daemon, asJson) =>
            {
                var identity = daemon.Identify();
                using var device = RescueImage.Open(identity.Image, DeviceAccess.Peek);
                long place = ParseOffset(operand!, parsed.GetValue(sector), device, identity.SizeBytes);
                RegionPrinter.PrintOwners(place, [MountedRegion.At(daemon, place / Blocks.Size)], asJson);
            });
    }

    private static long ParseOffset(string text, bool isSector, RescueImage device, long volumeBytes)
    {
        if (!ByteSize.TryParse(text, out long number) || (isSector && !text.All(char.IsAsciiDigit)))
        {
            throw new UsageException($"'{text}' is not {(isSector ? "a sector number" : "a number of bytes")}.");
        }

        Int128 offset = isSector ? ((Int128)number * KernelSectorBytes) - device.StartOnDiskBytes : number;
        return offset >= 0 && offset < Math.Max(device.SizeBytes, volumeBytes)
            ? (long)offset
            : throw new LimeFsException(
                $"{(isSector ? "Sector" : "Byte")} {number} lies outside {device.Path}. "
                + "Check which disk or partition the number is of.");
    }

    // The parser gives a lone operand to the first argument, and here it is IMAGE.
    private static Argument<string?> OptionalPath(string description) => new("PATH")
    {
        Description = description,
        Arity = ArgumentArity.ZeroOrOne,
        CustomParser = result =>
        {
            if (result.Parent!.Tokens.Count > 1)
            {
                return result.Tokens[0].Value;
            }

            result.OnlyTake(0);
            return null;
        },
    };

    // A path in the volume may also be one on this machine, so where both exist the superblock decides.
    private static (string Image, string? Operand) FindImage(string first, string last) =>
        (File.Exists(first), File.Exists(last)) switch
        {
            (false, false) => throw new LimeFsException(
                $"Neither {first} nor {last} is an image file or a block device. Check the path."),
            (true, false) => (first, last),
            (true, true) when !VolumeTarget.IsImage(last) && VolumeTarget.IsImage(first) => (first, last),
            _ => (last, first),
        };

    private static (string Image, string? Operand)? FindFolder(string first, string last) =>
        File.Exists(first) || File.Exists(last) ? null
        : Directory.Exists(last) ? (last, first)
        : Directory.Exists(first) ? (first, last)
        : null;

    private static CliCommand Build(CliCommand command, Answer answer, MountedAnswer? answerMounted = null)
    {
        Argument<string> image = CommonOptions.Image();
        Option<bool> json = CommonOptions.Json();
        command.Add(image);
        command.Add(json);
        return command.Runs(parsed =>
        {
            var (path, operand) = parsed.CommandResult.Tokens is [Token first, Token last]
                ? (answerMounted is null ? null : FindFolder(first.Value, last.Value))
                    ?? FindImage(first.Value, last.Value)
                : (parsed.GetRequiredValue(image), null);
            using var daemon = answerMounted is null ? null : VolumeTarget.ConnectIfLive(path);
            if (daemon is not null)
            {
                answerMounted!(parsed, operand, daemon, parsed.GetValue(json));
                return ExitCodes.Success;
            }

            using var device = RescueImage.Open(path);
            using var spooled = OfflineSpool.View(device);
            var volume = new VolumeInspector(spooled, Watcher.None);
            try
            {
                answer(parsed, operand, device, volume, parsed.GetValue(json));
            }
            finally
            {
                if (volume.Damage is { } damage)
                {
                    Messages.Print(
                        $"Warning: the volume is damaged ({damage}), so this may be incomplete. "
                        + "'limefs fsck -n' tells more.");
                }
            }

            return ExitCodes.Success;
        });
    }
}
