using System.Globalization;
using System.Text.Json;

namespace LimeFs.Cli.Tests.Contract;

/// <summary>An entry of promises.txt: a command line, its exit code, and its JSON keys, each as OBJECT/KEY.</summary>
internal sealed record Promise(string CommandLine, int ExitCode, IReadOnlyList<string> Keys)
{
    public static Promise Parse(string entry)
    {
        string[] lines = entry.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        var rows = lines[2..].Select(line => line.Split(' '));
        return new(
            lines[0]["$ ".Length..],
            int.Parse(lines[1]["exit ".Length..], CultureInfo.InvariantCulture),
            [.. rows.SelectMany(words => words[1..].Select(key => $"{words[0].TrimEnd(':')}/{key}"))]);
    }

    public static IEnumerable<string> KeysOf(JsonElement value, string path = "$") => value.ValueKind switch
    {
        JsonValueKind.Object => value.EnumerateObject()
            .SelectMany(field => KeysOf(field.Value, $"{path}.{field.Name}").Prepend($"{path}/{field.Name}")),
        JsonValueKind.Array => value.EnumerateArray().SelectMany(item => KeysOf(item, path + "[]")).Distinct(),
        _ => [],
    };

    public override string ToString()
    {
        var rows = Keys.GroupBy(key => key.Split('/')[0], key => key.Split('/')[1])
            .Select(keys => $"{keys.Key}: {string.Join(' ', keys)}");
        return string.Join("\n    ", [$"$ {CommandLine}", $"exit {ExitCode}", .. rows]);
    }
}
