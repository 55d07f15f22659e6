namespace LimeFs.Format.Devices;

/// <summary>The image could be opened for reading, but not for writing.</summary>
public sealed class WriteProtectedException(string message) : LimeFsException(message);
