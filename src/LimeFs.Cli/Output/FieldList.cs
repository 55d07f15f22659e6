namespace LimeFs.Cli.Output;

/// <summary>Prints named values one to a line, lined up. One with no name goes on from the line before.</summary>
internal static class FieldList
{
    public static void Print(params IReadOnlyList<(string Name, string Value)> fields)
    {
        int width = fields.Max(field => field.Name.Length) + ":  ".Length;
        foreach ((string name, string value) in fields)
        {
            Terminal.Print(value, head: (name is "" ? "" : $"{name}:").PadRight(width));
        }
    }
}
