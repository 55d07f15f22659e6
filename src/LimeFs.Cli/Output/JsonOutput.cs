using System.Text.Json;

namespace LimeFs.Cli.Output;

/// <summary>Prints a report as one JSON object on standard output.</summary>
internal static class JsonOutput
{
    private const int Schema = 1;

    /// <param name="writeProperties">Writes what follows <c>"schema"</c>. A long report calls <c>Flush</c>.</param>
    public static void Print(Action<Utf8JsonWriter> writeProperties)
    {
        using Stream output = Console.OpenStandardOutput();
        using var json = new Utf8JsonWriter(output, new() { Indented = true });
        json.WriteStartObject();
        json.WriteNumber("schema", Schema);
        writeProperties(json);
        json.WriteEndObject();
        json.Flush();
        output.Write("\n"u8);
    }
}
