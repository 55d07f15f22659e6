using System.Text;

namespace LimeFs.Format.Control;

/// <summary>What <c>limefs spool</c> asks of a volume, whether a daemon has it or the command itself.</summary>
internal interface ISpoolTarget
{
    /// <summary>Refuses a volume that cannot take a spool. Returns the seed by which one names it.</summary>
    long PrepareSpool();

    /// <summary>Takes a spool into use that has just been formatted with that seed.</summary>
    void AddSpool(string path);

    /// <summary>Has the disk get what the spool holds, and returns at once.</summary>
    /// <param name="position">That of an earlier answer, or -1 for all that has been written so far.</param>
    (long Position, long LeftBytes) DrainSpool(long position);

    /// <summary>Drains the spool and forgets it. Returns what its header says if it is still this volume's.</summary>
    (long Id, long Generation) RemoveSpool();
}

/// <summary>Carries those calls to a mount's daemon.</summary>
internal sealed class SpoolProtocol(MountClient daemon) : ISpoolTarget
{
    /// <summary>The daemon's end. False if the command is not one of these.</summary>
    public static bool TryRun(ISpoolTarget target, ControlCommand command, BinaryReader arguments, BinaryWriter result)
    {
        switch (command)
        {
            case ControlCommand.PrepareSpool:
                result.Write(target.PrepareSpool());
                return true;
            case ControlCommand.AddSpool:
                target.AddSpool(Encoding.UTF8.GetString(arguments.ReadPayload()));
                return true;
            case ControlCommand.DrainSpool:
                var (position, leftBytes) = target.DrainSpool(arguments.ReadInt64());
                result.Write(position);
                result.Write(leftBytes);
                return true;
            case ControlCommand.RemoveSpool:
                var (id, generation) = target.RemoveSpool();
                result.Write(id);
                result.Write(generation);
                return true;
            default:
                return false;
        }
    }

    public long PrepareSpool() => daemon.Call(ControlCommand.PrepareSpool).ReadInt64();

    public void AddSpool(string path) => daemon.Call(
        ControlCommand.AddSpool, arguments => arguments.WritePayload(Encoding.UTF8.GetBytes(path)));

    public (long Position, long LeftBytes) DrainSpool(long position)
    {
        var reply = daemon.Call(ControlCommand.DrainSpool, arguments => arguments.Write(position));
        return (reply.ReadInt64(), reply.ReadInt64());
    }

    public (long Id, long Generation) RemoveSpool()
    {
        var reply = daemon.Call(ControlCommand.RemoveSpool);
        return (reply.ReadInt64(), reply.ReadInt64());
    }
}
