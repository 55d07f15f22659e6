namespace LimeFs.Format.Control;

/// <summary>The client's requests on holds. Each concerns the folder that the client was opened on.</summary>
internal static class HoldProtocol
{
    /// <inheritdoc cref="RetentionProtocol.RequestAttribute"/>
    public static ReadOnlySpan<byte> RequestAttribute => "system.limefs.hold"u8;

    /// <summary>Those above the folder, at it, and under it as far as the caller could find them.</summary>
    public static List<HoldStatus> GetHolds(this MountClient client)
    {
        List<HoldStatus> holds = [];
        for ((long Folder, uint Id) last = default; ;)
        {
            var reply = client.Call(ControlCommand.NextHold, arguments =>
            {
                arguments.Write(last.Folder);
                arguments.Write(last.Id);
            });
            if (reply.ReadInt64() is not (> 0 and var folder))
            {
                return holds;
            }

            holds.Add(HoldStatus.Read(reply));
            last = (folder, holds[^1].Terms.Id);
        }
    }

    /// <summary>Throws if the hold would be refused. Returns whether it would add a feature to the volume.</summary>
    public static bool PreviewHold(this MountClient client, Hold hold) =>
        client.Call(ControlCommand.PreviewHold, hold.Write).ReadBoolean();

    /// <summary>It replaces one with the same id, and returns once that is durable.</summary>
    public static void SetHold(this MountClient client, Hold hold) => Send(client, "The hold was not set", request =>
    {
        request.Write(true);
        hold.Write(request);
    });

    /// <summary>What the rules would delete at once in the folder's tree.</summary>
    public static RulePreview PreviewRelease(this MountClient client, uint id)
    {
        var reply = client.Call(ControlCommand.PreviewRelease, arguments => arguments.Write(id));
        return RulePreview.Read(reply).ReadDetails(reply);
    }

    public static void ReleaseHold(this MountClient client, uint id) => Send(client, "The hold stays", request =>
    {
        request.Write(false);
        request.Write(id);
    });

    private static void Send(MountClient client, string failure, Action<BinaryWriter> write)
    {
        if (AttributeRequest.Send(client, RequestAttribute, write) is not 0 and var error)
        {
            throw AttributeRequest.Refusal(failure, error);
        }
    }
}
