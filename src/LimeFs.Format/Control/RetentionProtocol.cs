namespace LimeFs.Format.Control;

/// <summary>The client's requests on rules. Each concerns the folder that the client was opened on.</summary>
internal static class RetentionProtocol
{
    /// <summary>The rules at and under the folder that the caller could find, and how many lie above it.</summary>
    /// <param name="client">The connection.</param>
    /// <param name="mayRead">Whether to wait for the disk, and so until the volume's files are counted. Otherwise the answer is from memory, and none counts as above.</param>
    public static (List<RuleStatus> Rules, int RulesAbove) GetRules(this MountClient client, bool mayRead)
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
        return (rules, above);
    }

    /// <summary>Null stands for no rule.</summary>
    public static RulePreview PreviewRule(this MountClient client, RetentionRule? rule) => RulePreview.Read(client.Send(ControlCommand.PreviewRule, rule));

    /// <summary>Returns once the change is durable.</summary>
    public static void SetRule(this MountClient client, RetentionRule? rule) => client.Send(ControlCommand.SetRule, rule);

    public static void WriteOptional(this BinaryWriter writer, long? number)
    {
        writer.Write(number is not null);
        writer.Write(number ?? 0);
    }

    public static long? ReadOptional(this BinaryReader reader) => (reader.ReadBoolean(), reader.ReadInt64()) is (true, var number) ? number : null;

    public static TimeSpan? ReadOptionalSpan(this BinaryReader reader) => reader.ReadOptional() is { } ticks ? TimeSpan.FromTicks(ticks) : null;

    /// <summary>A payload, which may not be cut short.</summary>
    public static byte[] ReadWhole(this BinaryReader reader)
    {
        var bytes = new byte[reader.ReadUInt16()];
        reader.ReadExactly(bytes);
        return bytes;
    }

    private static BinaryReader Send(this MountClient client, ControlCommand command, RetentionRule? rule) => client.Call(command, arguments =>
    {
        arguments.Write(rule is not null);
        rule?.Write(arguments);
    });
}
