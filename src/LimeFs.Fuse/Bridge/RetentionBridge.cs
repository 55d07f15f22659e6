using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Fuse.Sessions;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// Control requests on rules, and what the kernel hears of their deletes. It is not told of the name: that takes the folder's
/// lock, whose holder may be waiting for this daemon, and a daemon that is killed then could never end. Instead it forgets
/// the inode's status. Its next use of the name asks for that, gets ESTALE, and so looks the name up anew.
/// </summary>
internal sealed class RetentionBridge
{
    private readonly Volume _volume;

    public RetentionBridge(Volume volume, FuseSession session)
    {
        _volume = volume;
        volume.Rules.Reaper.Deleted = (directory, inode) =>
        {
            session.InvalidateStatus(inode);
            session.InvalidateListing(directory);
        };
    }

    public static bool IsFor(ReadOnlySpan<byte> message) => message is [>= (byte)ControlCommand.ListRules and <= (byte)ControlCommand.SetRule, ..];

    public byte[] Answer(ReadOnlySpan<byte> message, long folder, Caller caller) => ControlServer.Frame(message, (arguments, result) =>
    {
        var (rules, user) = (_volume.Rules, new Setter(caller.Uid, caller.Groups()));
        switch ((ControlCommand)arguments.ReadByte())
        {
            case ControlCommand.ListRules:
                bool mayRead = arguments.ReadBoolean();
                if (mayRead)
                {
                    rules.AwaitCount();
                }

                var folders = rules.Reporter.List(folder, user);
                result.Write(mayRead && _volume.Inodes.GetStatus(folder).Record.Type == FileType.Directory ? rules.Reporter.CountAbove(folder) : 0);
                result.Write(folders.Count);
                folders.ForEach(result.Write);
                break;
            case ControlCommand.DescribeRule:
                var status = rules.Reporter.Describe(arguments.ReadInt64(), folder, user, mayRead: arguments.ReadBoolean());
                result.Write(status is not null);
                status?.Write(result);
                break;
            case ControlCommand.PreviewRule:
                rules.Editor.Preview(folder, ReadRule(arguments), user).Write(result);
                break;
            case ControlCommand.SetRule:
                rules.Editor.Set(folder, ReadRule(arguments), user);
                break;
        }
    });

    private static RetentionRule? ReadRule(BinaryReader arguments) => arguments.ReadBoolean() ? RetentionRule.Read(arguments) : null;
}
