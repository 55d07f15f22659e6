using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Spooling;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;

namespace LimeFs.Cli.Commands;

internal static class UuidCommand
{
    public static CliCommand Create()
    {
        Argument<string> target = CommonOptions.ImageOrFolder();
        var uuid = new Argument<string?>("UUID")
        {
            Description = "The new UUID, or 'random'.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        Option<bool> json = CommonOptions.Json();

        return new CliCommand("uuid", "Show a volume's UUID, or give a cloned disk one of its own.")
        {
            Arguments = { target, uuid },
            Options = { json },
            Details = """
                To take a new UUID the volume must be unmounted. A power cut leaves the old UUID or the new one.
                Change UUID= in /etc/fstab to match.
                """,
            Examples = ["limefs uuid /dev/sdb1", "limefs uuid /dev/sdc1 random"],
        }.Runs(parsed =>
        {
            string path = parsed.GetRequiredValue(target);
            Guid current = parsed.GetValue(uuid) is { } wanted ? Write(path, Parse(wanted)) : Read(path);
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(report => report.WriteString("uuid", current));
            }
            else
            {
                Console.WriteLine(current);
            }

            return ExitCodes.Success;
        });
    }

    /// <summary>No checksum depends on the UUID, so only the superblocks change, and a journal stays valid.</summary>
    internal static void Change(IBlockDevice device, Guid uuid)
    {
        SuperblockSet copies = SuperblockSet.Read(device);
        copies.RequireWhole(device);
        if (copies.Newest.HasUnknownReadOnlyFeatures)
        {
            throw new LimeFsException($"The volume {copies.Newest.WhyReadOnly}.");
        }

        // After a crash one copy alone may hold the newest checkpoint, and a torn write of it would lose that.
        copies.RewriteStaleCopies(device);
        SuperblockSet.Write(device, copies.Newest with { Uuid = uuid });
    }

    private static Guid Parse(string text) =>
        text.Equals("random", StringComparison.OrdinalIgnoreCase) ? Guid.NewGuid()
        : Guid.TryParse(text, out Guid uuid) ? uuid
        : throw new UsageException(
            $"'{text}' is not a UUID. Write 'random', or one like 0b5c7e2a-91d4-4f6b-8a3e-5d2c1f7e9b40.");

    private static Guid Read(string path)
    {
        using MountClient? mount = Directory.Exists(path) ? VolumeTarget.Connect(path) : null;
        return mount?.Identify().Uuid ?? VolumeTarget.Peek(path).Uuid;
    }

    private static Guid Write(string path, Guid uuid)
    {
        if (Directory.Exists(path))
        {
            throw new LimeFsException(
                $"{path} is a folder, and only an unmounted volume takes a new UUID. "
                + "Unmount it, and name its image or device.");
        }

        using var device = FileBlockDevice.Open(path, DeviceAccess.Write);
        OfflineSpool.Drain(device);
        Change(device, uuid);

        // It is usually a copy that gets a new UUID, and the spool is the original's.
        if (VolumeTarget.ReadSuperblock(device).Spool is { } spool)
        {
            SpooledDisk.Forget(device);
            Messages.Print($"The volume no longer has the spool {spool.Path}, which is left as it is.");
        }

        return uuid;
    }
}
