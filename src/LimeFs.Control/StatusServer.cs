namespace LimeFs.Format.Control;

/// <summary>What <see cref="StatusServer"/> asks of the daemon.</summary>
internal interface IStatusSource
{
    /// <summary>This and <see cref="GetLastWrite"/> neither read the disk nor wait for it.</summary>
    byte[] EncodeStatus(bool withNames);

    LastWrite GetLastWrite(long folder, TimeSpan enough, bool countsAnyFile);

    void ClearHealth();

    BlockOwner FindOwner(long block);
}

/// <summary>
/// Answers the control requests about a mount's health. Only root and the mount's owner are told names. What the others
/// get fits one reply, so they can neither make the daemon keep a report nor push out one that is being read.
/// </summary>
internal sealed class StatusServer(IStatusSource target)
{
    internal const int PageBytes = 16_000;
    private const int MostKeptReports = 8;

    // Past the end of every volume, and safe to add to.
    private const long HighestBlock = 1L << 60;

    private readonly Lock _lock = new();
    private readonly SortedDictionary<long, byte[]> _unread = [];
    private long _lastNumber;

    /// <summary>False if the command is not one of these, or not for this caller.</summary>
    public bool TryRun(
        ControlCommand command, BinaryReader arguments, BinaryWriter result, long inode, bool mayAdminister)
    {
        switch (command)
        {
            case ControlCommand.GetStatus:
                WriteFirstPage(result, target.EncodeStatus(withNames: mayAdminister));
                return true;
            case ControlCommand.GetLastWrite:
                // An older client's request ends sooner, and the zero after it means any file.
                var enough = new TimeSpan(arguments.ReadInt64());
                var last = target.GetLastWrite(inode, enough, countsAnyFile: !arguments.ReadBoolean());
                result.Write(last.Age.Ticks);
                result.Write(last.IsExact);
                return true;
            case ControlCommand.GetStatusPage when mayAdminister:
                WriteNextPage(result, number: arguments.ReadInt64(), start: arguments.ReadInt32());
                return true;
            case ControlCommand.ClearHealth when mayAdminister:
                target.ClearHealth();
                return true;
            case ControlCommand.FindOwner when mayAdminister:
                var owner = target.FindOwner(ReadBlock(arguments));
                result.Write((byte)owner.Use);
                result.Write(owner.Inode);
                result.Write(owner.Logical);
                result.WritePayload([.. (owner.Path ?? []).TakeLast(JobStatus.MaxPayloadBytes)]);
                return true;
            default:
                return false;
        }
    }

    private static long ReadBlock(BinaryReader arguments) =>
        arguments.ReadInt64() is >= 0 and <= HighestBlock and var block ? block : throw new FormatException();

    private void WriteFirstPage(BinaryWriter result, byte[] report)
    {
        lock (_lock)
        {
            result.Write(++_lastNumber);
            result.Write(report.Length);
            result.Write(report.AsSpan(0, Math.Min(PageBytes, report.Length)));
            if (report.Length > PageBytes)
            {
                _unread[_lastNumber] = report;
            }

            if (_unread.Count > MostKeptReports)
            {
                _unread.Remove(_unread.Keys.First());
            }
        }
    }

    private void WriteNextPage(BinaryWriter result, long number, int start)
    {
        lock (_lock)
        {
            if (!_unread.TryGetValue(number, out var report) || start < 0 || start > report.Length)
            {
                throw new LimeFsException("Too many ask for the status at once. Run the command again.");
            }

            result.Write(report.AsSpan(start, Math.Min(PageBytes, report.Length - start)));
            if (report.Length - start <= PageBytes)
            {
                _unread.Remove(number);
            }
        }
    }
}
