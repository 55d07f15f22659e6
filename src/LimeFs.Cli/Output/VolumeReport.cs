using System.Globalization;
using System.Text.Json;
using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Output;

/// <summary>What mkfs and info say of a volume.</summary>
internal sealed record VolumeReport(string Image, Guid Uuid, string Label, bool IsLogMode, long SizeBytes, long FreeBytes)
{
    public string? MountPoint { get; init; }

    /// <summary>What <c>limefs status</c> would find wrong, the worst first.</summary>
    public IReadOnlyList<Finding>? Faults { get; init; }

    /// <summary>Known when the image was read.</summary>
    private Superblock? Checkpoint { get; init; }

    /// <summary>Known when the daemon was asked.</summary>
    private (MountIdentity Identity, MountCounters Counters)? Daemon { get; init; }

    private string Mode => IsLogMode ? "log" : "extent";

    public static VolumeReport Of(string image, Superblock volume) =>
        new(image, volume.Uuid, volume.Label, volume.Mode == VolumeMode.Log, Blocks.ToBytes(volume.TotalBlocks), FreeBytesOf(volume))
        {
            Checkpoint = volume,
        };

    public static VolumeReport Of(MountClient mount)
    {
        MountIdentity identity = mount.Identify();
        long freeBytes = new DriveInfo(mount.Mount.MountPoint).AvailableFreeSpace;
        return new(identity.Image, identity.Uuid, identity.Label, identity.IsLogMode, identity.SizeBytes, freeBytes)
        {
            MountPoint = mount.Mount.MountPoint,
            Daemon = (identity, mount.GetCounters()),
        };
    }

    public void Print(bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(WriteJson);
        }
        else
        {
            FieldList.Print([.. Fields()]);
        }
    }

    public static long FreeBytesOf(Superblock volume) =>
        Blocks.ToBytes(Math.Max(0, Math.Clamp(volume.FreeBlocks, 0, volume.TotalBlocks) - SpaceReserve.Blocks(volume) - volume.ReplicaArea.Length));

    private static DateTimeOffset CreatedTime(Superblock volume) =>
        DateTimeOffset.UnixEpoch.AddTicks(volume.CreatedNanoseconds / TimeSpan.NanosecondsPerTick);

    private IEnumerable<(string, string)> Fields()
    {
        if (Faults is [_, ..])
        {
            yield return (Faults[0].Verdict == Verdict.Failing ? "FAILING" : "WARNING",
                NameText.ForTerminal($"{string.Join(' ', Faults.Select(fault => fault.Summary))} 'limefs status' says what to do."));
        }

        yield return ("Image", NameText.ForTerminal(Image));
        yield return ("Label", Label.Length > 0 ? NameText.ForTerminal(Label) : "(none)");
        yield return ("UUID", Uuid.ToString());
        yield return ("Mode", Mode);
        yield return ("Size", ByteSize.Format(SizeBytes));
        yield return ("Free", ByteSize.Format(FreeBytes) + (Daemon is null && MountPoint is not null ? " at the last checkpoint" : ""));
        if (MountPoint is not null)
        {
            yield return ("Mounted on", NameText.ForTerminal(MountPoint) + (Daemon is { Identity.IsReadOnly: true } ? " (read-only)" : ""));
        }

        if (Checkpoint is { } volume)
        {
            yield return ("Inodes", $"{volume.InodeCount:N0}");
            yield return ("Created", CreatedTime(volume).ToString("yyyy-MM-dd HH:mm:ss 'UTC'", CultureInfo.InvariantCulture));
            yield return ("Format", $"{volume.Version}{(volume.HasUnknownReadOnlyFeatures ? ", with features that this limefs can only read" : "")}");
            if (volume.DamageSeen)
            {
                yield return ("Damage", "met by a mount: run 'limefs fsck'");
            }
        }

        if (Daemon is var (identity, counters))
        {
            yield return ("Daemon", $"process {identity.ProcessId}, {Plural.Of(counters.Errors, "error")}");
            yield return ("Writers", $"{counters.OpenWriters:N0}, with {ByteSize.Format(counters.BufferedBytes)} buffered");
            yield return ("Cache", $"{ByteSize.Format(counters.CacheBytes)} of {ByteSize.Format(counters.CacheLimitBytes)}");
            yield return ("Commits", $"{counters.Commits:N0}, and {Plural.Of(counters.Checkpoints, "checkpoint")}");
            yield return ("Read", $"{ByteSize.Format(counters.DeviceReadBytes)} in {Plural.Of(counters.DeviceReads, "request")}");
            yield return ("Written", $"{ByteSize.Format(counters.DeviceWrittenBytes)} in {Plural.Of(counters.DeviceWrites, "request")}, {Plural.Of(counters.DeviceFlushes, "flush", "flushes")}");
        }
    }

    private void WriteJson(Utf8JsonWriter json)
    {
        json.WriteString("image", Image);
        json.WriteString("label", Label);
        json.WriteString("uuid", Uuid);
        json.WriteString("mode", Mode);
        json.WriteNumber("size", SizeBytes);
        json.WriteNumber("free", FreeBytes);
        json.WriteNumber("block_size", Blocks.Size);
        json.WriteString("mount_point", MountPoint);
        if (Faults is not null)
        {
            json.WriteStrings("faults", Faults.Select(fault => fault.Summary));
        }

        if (Checkpoint is { } volume)
        {
            json.WriteNumber("inodes", volume.InodeCount);
            json.WriteString("created", CreatedTime(volume).UtcDateTime);
            json.WriteNumber("format_version", volume.Version);
            json.WriteBoolean("damage_seen", volume.DamageSeen);
        }

        if (Daemon is var (identity, counters))
        {
            json.WriteNumber("pid", identity.ProcessId);
            json.WriteBoolean("read_only", identity.IsReadOnly);
            WriteCounters(json, counters);
        }
    }

    private static void WriteCounters(Utf8JsonWriter json, MountCounters counters)
    {
        json.WriteStartObject("counters");
        json.WriteNumber("open_writers", counters.OpenWriters);
        json.WriteNumber("buffered_bytes", counters.BufferedBytes);
        json.WriteNumber("commits", counters.Commits);
        json.WriteNumber("checkpoints", counters.Checkpoints);
        json.WriteNumber("device_reads", counters.DeviceReads);
        json.WriteNumber("device_read_bytes", counters.DeviceReadBytes);
        json.WriteNumber("device_writes", counters.DeviceWrites);
        json.WriteNumber("device_written_bytes", counters.DeviceWrittenBytes);
        json.WriteNumber("device_flushes", counters.DeviceFlushes);
        json.WriteNumber("cache_bytes", counters.CacheBytes);
        json.WriteNumber("cache_limit_bytes", counters.CacheLimitBytes);
        json.WriteNumber("errors", counters.Errors);
        json.WriteNumber("kernel_requests", counters.KernelRequests);
        json.WriteNumber("allocated_bytes", counters.AllocatedBytes);
        json.WriteEndObject();
    }
}
