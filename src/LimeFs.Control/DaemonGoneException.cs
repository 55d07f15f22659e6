namespace LimeFs.Format.Control;

/// <summary>A mount's daemon has died or been stopped, and no other takes its place.</summary>
internal sealed class DaemonGoneException(string message) : LimeFsException(message);
