using LimeFs.Layout.Extents;

namespace LimeFs.Format.Control;

/// <summary>The values in control messages. A new field goes at the end, where older readers ignore it.</summary>
internal static class ControlEncoding
{
    private const int UuidBytes = 16;

    public static void Write(this BinaryWriter writer, MountIdentity identity)
    {
        writer.Write(identity.Uuid.ToByteArray());
        writer.Write(identity.Label);
        writer.Write(identity.IsLogMode);
        writer.Write(identity.IsReadOnly);
        writer.Write(identity.SizeBytes);
        writer.Write(identity.Image);
        writer.Write(identity.ProcessId);
    }

    public static MountIdentity ReadIdentity(this BinaryReader reader) => new(
        Uuid: new Guid(reader.ReadBytes(UuidBytes)),
        Label: reader.ReadString(),
        IsLogMode: reader.ReadBoolean(),
        IsReadOnly: reader.ReadBoolean(),
        SizeBytes: reader.ReadInt64(),
        Image: reader.ReadString(),
        ProcessId: reader.ReadInt32());

    public static void Write(this BinaryWriter writer, MountCounters counters)
    {
        writer.Write(counters.OpenWriters);
        writer.Write(counters.BufferedBytes);
        writer.Write(counters.Commits);
        writer.Write(counters.Checkpoints);
        writer.Write(counters.DeviceReads);
        writer.Write(counters.DeviceReadBytes);
        writer.Write(counters.DeviceWrites);
        writer.Write(counters.DeviceWrittenBytes);
        writer.Write(counters.DeviceFlushes);
        writer.Write(counters.CacheBytes);
        writer.Write(counters.CacheLimitBytes);
        writer.Write(counters.Errors);
        writer.Write(counters.KernelRequests);
        writer.Write(counters.AllocatedBytes);
    }

    public static MountCounters ReadCounters(this BinaryReader reader) => new()
    {
        OpenWriters = reader.ReadInt64(),
        BufferedBytes = reader.ReadInt64(),
        Commits = reader.ReadInt64(),
        Checkpoints = reader.ReadInt64(),
        DeviceReads = reader.ReadInt64(),
        DeviceReadBytes = reader.ReadInt64(),
        DeviceWrites = reader.ReadInt64(),
        DeviceWrittenBytes = reader.ReadInt64(),
        DeviceFlushes = reader.ReadInt64(),
        CacheBytes = reader.ReadInt64(),
        CacheLimitBytes = reader.ReadInt64(),
        Errors = reader.ReadInt64(),
        KernelRequests = reader.ReadInt64(),
        AllocatedBytes = reader.ReadInt64(),
    };

    public static void Write(this BinaryWriter writer, JobStatus status)
    {
        writer.Write((byte)status.State);
        writer.WritePayload(status.Report);
        writer.Write(status.Error);
    }

    public static JobStatus ReadJobStatus(this BinaryReader reader) =>
        new((JobState)reader.ReadByte(), reader.ReadPayload(), reader.ReadString());

    public static void Write(this BinaryWriter writer, Extent extent)
    {
        writer.Write(extent.Logical);
        writer.Write(extent.Physical);
        writer.Write(extent.Length);
        writer.Write(extent.Unwritten);
    }

    public static Extent ReadExtent(this BinaryReader reader) =>
        new(reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), reader.ReadBoolean());

    public static void Write(this BinaryWriter writer, BlockRange range)
    {
        writer.Write(range.Start);
        writer.Write(range.Length);
    }

    public static BlockRange ReadRange(this BinaryReader reader) => new(reader.ReadInt64(), reader.ReadInt64());

    public static void WritePayload(this BinaryWriter writer, byte[] payload)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(payload.Length, JobStatus.MaxPayloadBytes);
        writer.Write((ushort)payload.Length);
        writer.Write(payload);
    }

    public static byte[] ReadPayload(this BinaryReader reader) => reader.ReadBytes(reader.ReadUInt16());
}
