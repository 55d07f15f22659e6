using LimeFs.Format;
using LimeFs.Format.Text;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Logging;

/// <summary>Hands on each message of Information and above as one harmless line, with no thread or timer.</summary>
public sealed class LineLogger(Action<LogLevel, string> writeLine) : ILogger
{
    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel is >= LogLevel.Information and < LogLevel.None;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter)
    {
        if (IsEnabled(logLevel))
        {
            var cause = exception switch
            {
                null => "",
                LimeFsException or IOException => $" ({exception.Message})",
                _ => $" ({exception.ToString().ReplaceLineEndings(" ")})",
            };
            try
            {
                writeLine(logLevel, NameText.ForTerminal(formatter(state, exception) + cause));
            }
            catch (IOException)
            {
                // The terminal is gone or the log's disk is full, and neither may stop the volume.
            }
        }
    }
}
