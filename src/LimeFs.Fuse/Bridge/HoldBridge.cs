using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Fuse.Bridge;

/// <summary>Control requests on holds.</summary>
internal sealed class HoldBridge(Volume volume, string deviceNumber)
{
    private HoldEditor Editor => volume.Rules.HoldEditor;

    public static bool IsFor(ReadOnlySpan<byte> message) =>
        message is [>= (byte)ControlCommand.NextHold and <= (byte)ControlCommand.PreviewRelease, ..];

    public byte[] Answer(ReadOnlySpan<byte> message, long folder, Caller caller) =>
        ControlServer.Frame(message, (arguments, result) =>
        {
            var user = new Credentials(caller.Uid, caller.Groups());
            switch ((ControlCommand)arguments.ReadByte())
            {
                case ControlCommand.NextHold:
                    volume.Rules.Enforcer.ReadClock();
                    var after = (arguments.ReadInt64(), arguments.ReadUInt32());
                    var next = volume.Rules.HoldReporter.FindNext(folder, after, user);
                    result.Write(next?.Folder ?? 0);
                    next?.Status.Write(result);
                    break;
                case ControlCommand.PreviewHold:
                    RequireNoReadOnlyBelow(folder, caller);
                    result.Write(Editor.Preview(folder, Hold.Read(arguments), user));
                    break;
                default:
                    RequireNoReadOnlyBelow(folder, caller);
                    Editor.PreviewRelease(folder, arguments.ReadUInt32(), user).Write(result);
                    break;
            }
        });

    public void Change(long folder, BinaryReader request, Caller caller)
    {
        // A hold that is replaced may end for some files.
        RequireNoReadOnlyBelow(folder, caller);
        var user = new Credentials(caller.Uid, caller.Groups());
        if (request.ReadBoolean())
        {
            Editor.Set(folder, Hold.Read(request), user);
        }
        else
        {
            Editor.Release(folder, request.ReadUInt32(), user);
        }
    }

    private void RequireNoReadOnlyBelow(long folder, Caller caller)
    {
        if (CallerMounts.Of(caller, deviceNumber)?.FindReadOnlyBelow(volume.FindPath(folder) ?? []) is { } mount)
        {
            throw new LimeFsException(
                $"{NameText.ForTerminal(mount)} is mounted read-only, and the hold would reach under it. "
                + "Use a mount where it is writable, or the folders beside it.");
        }
    }
}
