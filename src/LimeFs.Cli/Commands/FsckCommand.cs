using System.CommandLine;
using LimeFs.Check;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Rescue;
using LimeFs.Cli.Spooling;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Disks;

namespace LimeFs.Cli.Commands;

internal static class FsckCommand
{
    // Set by limefs-fsck-generator. With fsck.repair=yes, as on Raspberry Pi OS, systemd passes -y at every boot.
    private static bool IsAtBoot => Environment.GetEnvironmentVariable("LIMEFS_FSCK_AT_BOOT") == "1";

    public static CliCommand Create() => Create("fsck", ["limefs fsck -n video.img", "limefs fsck -y /dev/sdb1"]);

    public static CliCommand CreateHelper() => Create("fsck.limefs", ["fsck -t limefs -p /dev/sdb1"]);

    private static CliCommand Create(string name, string[] examples)
    {
        Argument<string> image = CommonOptions.Image();
        var no = new Option<bool>("-n") { Description = "Check everything and write nothing. This is the default." };
        var preen = new Option<bool>("-p", "-a")
        {
            Description = "Skip a volume that looks clean; else make the safe repairs, and drop a damaged commit.",
        };
        var yes = new Option<bool>("-y") { Description = "Check everything and repair everything." };
        var force = new Option<bool>("--force", "-f")
        {
            Description = "With -p, check everything even if the volume looks clean.",
        };
        Option<bool> json = CommonOptions.Json();

        return new CliCommand(name, "Check a volume that is not mounted, and repair it.")
        {
            Arguments = { image },
            Options = { no, preen, yes, force, json },
            ExitCodes = ExitCodes.Fsck,
            Details = """
                Each problem is printed with its code, its path and what a repair does about it. What a power cut
                leaves (a journal to replay, deleted files to free, a torn superblock copy) is not a problem.
                A repair is written all at once: if it is cut short, run it again.
                In systemd's check at boot, -y too skips a volume that looks clean, unless -f is given.

                The exit code is a sum, as in fsck(8): 0 clean, 1 problems were repaired, 4 problems are left,
                8 the check could not be made, 16 a wrong command line, 32 interrupted.
                """,
            Examples = examples,
        }.Runs((parsed, cancel) =>
        {
            if (new[] { no, preen, yes }.Count(parsed.GetValue) > 1)
            {
                throw new UsageException("Choose one of -n, -p (or -a) and -y.");
            }

            string path = parsed.GetRequiredValue(image);
            RescueImage.RefuseWholeDisk(path);
            RepairReport report = ProgressBar.Run("Checking", show =>
            {
                var isUnattended = parsed.GetValue(preen) || (parsed.GetValue(yes) && IsAtBoot);
                var options = new RepairOptions
                {
                    SafeOnly = parsed.GetValue(preen),
                    TrustCleanVolume = isUnattended && !parsed.GetValue(force),
                    Watcher = new(show, cancel),
                };
                return parsed.GetValue(preen) || parsed.GetValue(yes) ? Repair(path, options) : Check(path, options);
            });
            var outcome = new FsckOutcome(path, report);
            outcome.Print(parsed.GetValue(json));
            return outcome.ExitCode;
        });
    }

    private static RepairReport Check(string path, RepairOptions options)
    {
        using var disk = FileBlockDevice.Open(path, DeviceAccess.Read);
        using var device = OfflineSpool.View(disk);
        SuperblockSet.Read(device).RequireUntruncated(device);
        bool isTrusted = options.TrustCleanVolume && VolumeChecker.LooksClean(device);
        CheckReport? found = isTrusted ? null : VolumeChecker.Check(device, options.Watcher);
        return new RepairReport(found, found?.Problems ?? [], Actions: []);
    }

    private static RepairReport Repair(string path, RepairOptions options)
    {
        try
        {
            UnfinishedMove.Find(path)?.Finish();
            using var device = FileBlockDevice.Open(path, DeviceAccess.Claim);
            if (options.TrustCleanVolume && MayLeaveSpoolToMount(device))
            {
                return new RepairReport(Found: null, Left: [], Actions: []);
            }

            OfflineSpool.Drain(device, options.Watcher.Cancellation);
            return VolumeRepairer.Repair(device, options);
        }
        catch (WriteProtectedException) when (options.SafeOnly)
        {
            // Such a disk mounts read-only, so it must not stop a boot.
            Messages.Print($"{path} cannot be written, so it is only checked.");
            return Check(path, options);
        }
    }

    // Draining would hold up a boot, at which the spool's own filesystem may not be there yet.
    private static bool MayLeaveSpoolToMount(IBlockDevice disk)
    {
        using var device = OfflineSpool.View(disk);
        return device.Missing is not null || (device.Spool is not null && VolumeChecker.LooksClean(device));
    }
}
