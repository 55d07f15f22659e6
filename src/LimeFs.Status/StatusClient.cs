namespace LimeFs.Format.Control;

/// <summary>Asks a daemon about its volume's health. <see cref="StatusServer"/> answers.</summary>
internal static class StatusClient
{
    public static MountStatus GetStatus(this MountClient daemon)
    {
        var page = daemon.Call(ControlCommand.GetStatus);
        long number = page.ReadInt64();
        byte[] report = new byte[page.ReadInt32()];
        for (int start = 0; start < report.Length; start += StatusServer.PageBytes)
        {
            page = start == 0 ? page : daemon.Call(ControlCommand.GetStatusPage, arguments =>
            {
                arguments.Write(number);
                arguments.Write(start);
            });
            page.BaseStream.ReadExactly(report, start, Math.Min(StatusServer.PageBytes, report.Length - start));
        }

        return MountStatus.Decode(report);
    }

    /// <summary>Null from a daemon that was started before there was a status.</summary>
    public static MountStatus? TryGetStatus(this MountClient daemon)
    {
        try
        {
            return daemon.GetStatus();
        }
        catch (LimeFsException)
        {
            // Throws in turn if the daemon is gone.
            daemon.Identify();
            return null;
        }
    }

    /// <summary>
    /// Under the client's folder. The answer may be any write that is young <paramref name="enough"/>.
    /// </summary>
    public static LastWrite GetLastWrite(this MountClient daemon, TimeSpan enough, bool countsAnyFile)
    {
        var reply = daemon.Call(ControlCommand.GetLastWrite, arguments =>
        {
            arguments.Write(enough.Ticks);
            arguments.Write(!countsAnyFile);
        });
        return new LastWrite(new TimeSpan(reply.ReadInt64()), reply.ReadBoolean());
    }

    public static void ClearHealth(this MountClient daemon) => daemon.Call(ControlCommand.ClearHealth);

    public static BlockOwner FindOwner(this MountClient daemon, long block)
    {
        var reply = daemon.Call(ControlCommand.FindOwner, arguments => arguments.Write(block));
        var use = (MountedBlockUse)reply.ReadByte();
        return new BlockOwner(use, reply.ReadInt64(), reply.ReadInt64(), reply.ReadPayload());
    }
}
