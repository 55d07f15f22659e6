using LimeFs.Core.Trees;
using LimeFs.Format.Text;
using Microsoft.Extensions.Logging;

namespace LimeFs.Core.Retention;

/// <summary>Sums up what each rule deletes: a full volume loses a file every few seconds, for years.</summary>
internal sealed partial class DeletionLog(VolumeLock volumeLock, ILogger logger, AgeClock clock, RulePlaces places)
{
    private const long QuietMilliseconds = 15 * TimeSpan.MillisecondsPerMinute;

    private readonly Dictionary<long, (long Files, long Bytes, byte[] First, byte[] Last)> _unlogged = [];
    private readonly Dictionary<long, long> _quietUntilUptime = [];

    public void Add(long ruled, byte[] name, long bytes)
    {
        VolumeLock.AssertHeld();
        var recent = _unlogged.GetValueOrDefault(ruled);
        _unlogged[ruled] = (recent.Files + 1, recent.Bytes + bytes, recent.First ?? name, name);
    }

    /// <summary>Logs what has gone since a rule's last line, if that is old enough. Nothing wakes for it.</summary>
    /// <param name="isFinal">Whether to log all, since the rules are about to change or to stop.</param>
    public void Write(bool isFinal)
    {
        var went = volumeLock.Run(() =>
        {
            long now = clock.Uptime;
            var due = _unlogged.Where(rule => isFinal || _quietUntilUptime.GetValueOrDefault(rule.Key) <= now).ToList();
            foreach (var (ruled, _) in due)
            {
                _unlogged.Remove(ruled);
                _quietUntilUptime[ruled] = now + QuietMilliseconds;
            }

            if (isFinal)
            {
                _quietUntilUptime.Clear();
            }

            return due;
        });
        foreach (var (ruled, (files, bytes, first, last)) in went)
        {
            if (logger.IsEnabled(LogLevel.Information))
            {
                string names = NameText.ForTerminal(first) + (files > 1 ? $" to {NameText.ForTerminal(last)}" : "");
                string what = $"{Plural.Of(files, "file")}, {ByteSize.Format(bytes)}: {names}";
                string where = NameText.ForTerminal(places.PathOf(ruled));
                LogDeleted(logger, where, what);
            }
        }
    }

    [LoggerMessage(Level = LogLevel.Information, Message = "The rule on {Folder} deleted {What}")]
    private static partial void LogDeleted(ILogger logger, string folder, string what);
}
