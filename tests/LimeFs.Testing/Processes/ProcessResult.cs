using System.Text;
using System.Text.Json;

namespace LimeFs.Testing.Processes;

/// <summary>What a finished program left.</summary>
public sealed record ProcessResult(string CommandLine, int ExitCode, byte[] OutputBytes, string Error)
{
    public string Output => Encoding.UTF8.GetString(OutputBytes);

    public JsonElement Json => JsonElement.Parse(OutputBytes);

    public ProcessResult EnsureSuccess() => EnsureExitCode(0);

    public ProcessResult EnsureExitCode(int expected) =>
        ExitCode == expected ? this : throw new InvalidOperationException($"Expected exit code {expected}. {this}");

    /// <summary>Checks for a one-line failure that holds all the phrases, and is no internal error.</summary>
    public ProcessResult EnsureRefusal(params string[] phrases) =>
        ExitCode != 0
        && !Error.TrimEnd('\n').Contains('\n', StringComparison.Ordinal)
        && !Error.Contains("Internal error", StringComparison.Ordinal)
        && phrases.All(phrase => Error.Contains(phrase, StringComparison.Ordinal))
            ? this
            : throw new InvalidOperationException(
                $"Expected a one-line refusal with [{string.Join("], [", phrases)}]. {this}");

    public override string ToString() => $"'{CommandLine}' exited with {ExitCode}.\nOutput: {Output}\nError: {Error}";
}
