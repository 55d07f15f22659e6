namespace LimeFs.Format;

/// <summary>A failure that is not a bug. The message is one line for the user: the cause, then the next step.</summary>
public class LimeFsException(string message, Exception? cause = null) : Exception(message, cause);
