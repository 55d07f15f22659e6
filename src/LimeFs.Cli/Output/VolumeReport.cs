using System.Globalization;
using System.Text.Json;
using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Output;

/// <summary>What mkfs and info say of a volume.</summary>
internal sealed record VolumeReport(
    string Image, Guid Uuid, string Label, bool IsLogMode, long SizeBytes, long FreeBytes)
{
    public string? MountPoint { get; init; }

    /// <summary>What <c>limefs status</c> would find wrong, the worst first.</summary>
    public IReadOnlyList<Finding>? Faults { get; init; }

    /// <summary>Known when the image was read.</summary>
    private Superblock? Checkpoint { get; init; }

    /// <summary>Known when the daemon was asked.</summary>
    private (MountIdentity Identity, MountCounters Counters)? Daemon { get; init; }

    private int? SupervisorId { get; init; }

    private string Mode => IsLogMode ? "log" : "extent";

    public static VolumeReport Of(string image, Superblock volume) =>
        new(image, volume.Uuid, volume.Label, volume.Mode == VolumeMode.Log, SizeBytesOf(volume), FreeBytesOf(volume))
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
            SupervisorId = mount.TryGetStatus()?.Service?.SupervisorId,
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

    public static long FreeBytesOf(Superblock volume)
    {
        long freeBlocks = Math.Clamp(volume.FreeBlocks, 0, volume.TotalBlocks);
        return Blocks.ToBytes(Math.Max(0, freeBlocks - SpaceReserve.Blocks(volume) - volume.ReplicaArea.Length));
    }

    private static DateTimeOffset CreatedTime(Superblock volume) =>
        DateTimeOffset.UnixEpoch.AddTicks(volume.CreatedNanoseconds / TimeSpan.NanosecondsPerTick);

    private IEnumerable<(string, string)> Fields()
    {
        if (Faults is [_, ..])
        {
            var summaries = string.Join(' ', Faults.Select(fault => fault.Summary));
            yield return (Faults[0].Verdict == Verdict.Failing ? "FAILING" : "WARNING",
                NameText.ForTerminal($"{summaries} 'limefs status' says what to do."));
        }

        yield return ("Image", NameText.ForTerminal(Image));
        yield return ("Label", Label.Length > 0 ? NameText.ForTerminal(Label) : "(none)");
        yield return ("UUID", Uuid.ToString());
        yield return ("Mode", Mode);
        yield return ("Size", ByteSize.Format(SizeBytes));
        var asOf = Daemon is null && MountPoint is not null ? " at the last checkpoint" : "";
        yield return ("Free", ByteSize.Format(FreeBytes) + asOf);
        if (MountPoint is not null)
        {
            var access = Daemon is { Identity.IsReadOnly: true } ? " (read-only)" : "";
            yield return ("Mounted on", NameText.ForTerminal(MountPoint) + access);
        }

        if (Checkpoint is { } volume)
        {
            yield return ("Inodes", $"{volume.InodeCount:N0}");
            var created = CreatedTime(volume).ToString("yyyy-MM-dd HH:mm:ss 'UTC'", CultureInfo.InvariantCulture);
            yield return ("Created", created);
            var caveat = volume.IsRetired ? "; the volume has moved to another disk, and this one can only be read"
                : volume.HasUnknownReadOnlyFeatures ? ", with features that this limefs can only read"
                : "";
            yield return ("Format", $"{volume.Version}{caveat}");
            if (volume.DamageSeen)
            {
                yield return ("Damage", "met by a mount: run 'limefs fsck'");
            }
        }

        if (Daemon is var (identity, counters))
        {
            yield return ("Daemon", $"process {identity.ProcessId}, {Plural.Of(counters.Errors, "error")}");
            yield return ("Supervisor", SupervisorId is { } supervisor ? $"process {supervisor}" : "none");
            var buffered = ByteSize.Format(counters.BufferedBytes);
            yield return ("Writers", $"{counters.OpenWriters:N0}, with {buffered} buffered");
            var cacheLimit = ByteSize.Format(counters.CacheLimitBytes);
            yield return ("Cache", $"{ByteSize.Format(counters.CacheBytes)} of {cacheLimit}");
            yield return ("Commits", $"{counters.Commits:N0}, and {Plural.Of(counters.Checkpoints, "checkpoint")}");
            var reads = Plural.Of(counters.DeviceReads, "request");
            yield return ("Read", $"{ByteSize.Format(counters.DeviceReadBytes)} in {reads}");
            var writes = Plural.Of(counters.DeviceWrites, "request");
            var flushes = Plural.Of(counters.DeviceFlushes, "flush", "flushes");
            yield return ("Written", $"{ByteSize.Format(counters.DeviceWrittenBytes)} in {writes}, {flushes}");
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
            json.WriteNumberOrNull("supervisor_pid", SupervisorId);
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

    private static long SizeBytesOf(Superblock volume) => Blocks.ToBytes(volume.TotalBlocks);
}
