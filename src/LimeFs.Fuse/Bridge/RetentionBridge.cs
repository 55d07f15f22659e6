using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Fuse.Bridge;

/// <summary>Control requests on rules.</summary>
internal sealed class RetentionBridge(Volume volume, string deviceNumber)
{
    // A client lists the rules and then asks for each. It is answered from what the listing found.
    private volatile Dictionary<long, RuleStatus> _surveyFromMemory = [];
    private volatile Dictionary<long, RuleStatus> _surveyFromDisk = [];

    public static bool IsFor(ReadOnlySpan<byte> message) =>
        message is [>= (byte)ControlCommand.ListRules and <= (byte)ControlCommand.SetRule, ..];

    public byte[] Answer(ReadOnlySpan<byte> message, long folder, Caller caller) =>
        ControlServer.Frame(message, (arguments, result) => Serve(arguments, result, folder, caller));

    private void Serve(BinaryReader arguments, BinaryWriter result, long folder, Caller caller)
    {
        var (rules, user) = (volume.Rules, new Credentials(caller.Uid, caller.Groups()));
        switch ((ControlCommand)arguments.ReadByte())
        {
            case ControlCommand.ListRules:
                bool mayRead = arguments.ReadBoolean();
                if (mayRead)
                {
                    rules.Enforcer.AwaitCount();
                }

                var survey = rules.Reporter.Survey(mayRead);
                _ = mayRead ? _surveyFromDisk = survey : _surveyFromMemory = survey;
                var folders = rules.Reporter.List(folder, user);
                bool countsAbove = mayRead && volume.Inodes.GetStatus(folder).Record.Type == FileType.Directory;
                result.Write(countsAbove ? rules.Reporter.CountAbove(folder) : 0);
                result.Write(folders.Count);
                folders.ForEach(result.Write);
                result.Write(RetentionProtocol.KnowsOrders);
                break;
            case ControlCommand.DescribeRule:
                long ruled = arguments.ReadInt64();
                var latest = arguments.ReadBoolean() ? _surveyFromDisk : _surveyFromMemory;
                var status = rules.Reporter.Describe(latest, ruled, folder, user);
                result.Write(status is not null);
                status?.Write(result);
                break;
            case ControlCommand.PreviewRule:
                var proposed = arguments.ReadRule();
                var preview = rules.Editor.Preview(folder, proposed, user);
                RequireNoReadOnlyBelow(folder, proposed, caller);
                preview.Write(result);
                break;
            case ControlCommand.SetRule:
                // An ioctl does not tell which mount it came through, so it counts only if any would do.
                if (MountsOf(caller)?.AreAllWritable(volume.FindPath(folder) ?? []) != true)
                {
                    throw new LimeFsException(
                        "The folder may be on a read-only mount. Use the limefs that mounted the volume.");
                }

                Set(folder, arguments.ReadRule(), caller);
                break;
        }
    }

    public void Change(long folder, BinaryReader request, Caller caller) => Set(folder, request.ReadRule(), caller);

    private void Set(long folder, RetentionRule? rule, Caller caller)
    {
        RequireNoReadOnlyBelow(folder, rule, caller);
        volume.Rules.Editor.Set(folder, rule, new Credentials(caller.Uid, caller.Groups()));
    }

    private void RequireNoReadOnlyBelow(long folder, RetentionRule? rule, Caller caller)
    {
        if (rule is { HasLimit: true }
            && MountsOf(caller)?.FindReadOnlyBelow(volume.FindPath(folder) ?? []) is { } mount)
        {
            throw new LimeFsException(
                $"{NameText.ForTerminal(mount)} is mounted read-only, and the rule would delete under it. " +
                "Set rules on the folders beside it.");
        }
    }

    private CallerMounts? MountsOf(Caller caller) =>
        CallerMounts.Of(caller, deviceNumber);
}
