namespace LimeFs.Format.Control;

/// <summary>Which volume a daemon serves.</summary>
/// <param name="Uuid">The volume's UUID.</param>
/// <param name="Label">The volume's label; empty if it has none.</param>
/// <param name="IsLogMode">Whether the volume is in log mode rather than extent mode.</param>
/// <param name="IsReadOnly">Whether the daemon refuses changes, by request or after a device error.</param>
/// <param name="SizeBytes">The size of the whole volume, metadata and reserves included.</param>
/// <param name="Image">The full path of the image or device.</param>
/// <param name="ProcessId">The daemon, in its own PID namespace.</param>
public sealed record MountIdentity(
    Guid Uuid, string Label, bool IsLogMode, bool IsReadOnly, long SizeBytes, string Image, int ProcessId);
