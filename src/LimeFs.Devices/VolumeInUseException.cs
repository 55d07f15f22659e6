namespace LimeFs.Format.Devices;

/// <summary>A mount or another command holds the volume.</summary>
public sealed class VolumeInUseException(string message) : LimeFsException(message);
