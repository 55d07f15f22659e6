using Tmds.Linux;

namespace LimeFs.Format.Control;

/// <summary>The client's requests on rules. Each concerns the folder that the client was opened on.</summary>
internal static class RetentionProtocol
{
    /// <summary>Ends a list of rules. An older daemon leaves a zero there.</summary>
    public const bool KnowsOrders = true;

    /// <summary>
    /// Setting it makes a change. Unlike an ioctl, that needs a writable mount; and in this namespace
    /// the kernel asks for nothing else. It is never stored.
    /// </summary>
    public static ReadOnlySpan<byte> RequestAttribute => "system.limefs.retain"u8;

    /// <summary>The rules at and under the folder that the caller could find, and how many lie above it.</summary>
    /// <param name="client">The connection.</param>
    /// <param name="mayRead">
    /// Whether to wait until the volume's files are counted. Otherwise the answer is from memory, and no rule counts as
    /// above.
    /// </param>
    public static RuleListing GetRules(this MountClient client, bool mayRead)
    {
        var reply = client.Call(ControlCommand.ListRules, arguments => arguments.Write(mayRead));
        int above = reply.ReadInt32();
        List<RuleStatus> rules = [];
        for (int left = reply.ReadInt32(); left > 0; left--)
        {
            long folder = reply.ReadInt64();
            var one = client.Call(ControlCommand.DescribeRule, arguments =>
            {
                arguments.Write(folder);
                arguments.Write(mayRead);
            });
            if (one.ReadBoolean())
            {
                rules.Add(RuleStatus.Read(one));
            }
        }

        rules.Sort((left, right) => left.Path.AsSpan().SequenceCompareTo(right.Path));
        return new RuleListing(rules, above, KnowsOrders: reply.ReadBoolean());
    }

    /// <summary>Null stands for no rule.</summary>
    public static RulePreview PreviewRule(this MountClient client, RetentionRule? rule, bool knowsOrders)
    {
        var reply = client.Call(ControlCommand.PreviewRule, arguments => arguments.WriteRule(rule));
        var preview = RulePreview.Read(reply);
        return knowsOrders ? preview.ReadDetails(reply) : preview;
    }

    /// <summary>Returns once the change is durable.</summary>
    public static void SetRule(this MountClient client, RetentionRule? rule)
    {
        int error = AttributeRequest.Send(client, RequestAttribute, request => request.WriteRule(rule));
        if (error == LibC.EOPNOTSUPP)
        {
            // An older daemon.
            client.Call(ControlCommand.SetRule, arguments => arguments.WriteRule(rule));
        }
        else if (error != 0)
        {
            throw AttributeRequest.Refusal("The rule was not changed", error);
        }
    }

    public static RetentionRule? ReadRule(this BinaryReader reader) => reader.ReadBoolean()
        ? RetentionRule.Read(reader) with { Order = reader.ReadOrder(), Namesakes = reader.ReadNames() }
        : null;

    public static List<byte[]> ReadNames(this BinaryReader reader) =>
        [.. Enumerable.Range(0, reader.ReadByte()).Select(_ => reader.ReadWhole())];

    public static void WriteNames(this BinaryWriter writer, IReadOnlyList<byte[]> names)
    {
        writer.Write((byte)names.Count);
        foreach (byte[] name in names)
        {
            writer.WritePayload(name);
        }
    }

    public static RuleOrder ReadOrder(this BinaryReader reader) =>
        (RuleOrder)reader.ReadByte() is var order && Enum.IsDefined(order) ? order : throw new FormatException();

    public static void WriteOptional(this BinaryWriter writer, long? number)
    {
        writer.Write(number is not null);
        writer.Write(number ?? 0);
    }

    public static long? ReadOptional(this BinaryReader reader) =>
        (reader.ReadBoolean(), reader.ReadInt64()) is (true, var number) ? number : null;

    public static TimeSpan? ReadOptionalSpan(this BinaryReader reader) =>
        reader.ReadOptional() is { } ticks ? TimeSpan.FromTicks(ticks) : null;

    /// <summary>A payload, which must be whole.</summary>
    public static byte[] ReadWhole(this BinaryReader reader)
    {
        var bytes = new byte[reader.ReadUInt16()];
        reader.ReadExactly(bytes);
        return bytes;
    }

    private static void WriteRule(this BinaryWriter writer, RetentionRule? rule)
    {
        writer.Write(rule is not null);
        rule?.Write(writer);
        writer.Write((byte)(rule?.Order ?? RuleOrder.Made));
        writer.WriteNames(rule?.Namesakes ?? []);
    }
}

/// <summary>The rules at and under a folder, how many lie above it, and whether the daemon has orders.</summary>
internal sealed record RuleListing(List<RuleStatus> Rules, int RulesAbove, bool KnowsOrders);
