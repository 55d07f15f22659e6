using System.Text;
using System.Text.Unicode;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Frame;

/// <summary>The kernel's command line. The runtime's copy lacks the link's name and bytes that are not UTF-8.</summary>
internal static class RawArguments
{
    private const string CommandLinePath = "/proc/self/cmdline";
    private const char ReplacementCharacter = '\uFFFD';

    private static readonly List<byte[]> Words = ReadWords();

    /// <summary>The name that the program was started under, such as <c>mount.limefs</c>.</summary>
    public static string ExecutableName => Path.GetFileName(
        Words is [byte[] first, ..] ? Encoding.UTF8.GetString(first) : Environment.GetCommandLineArgs()[0]);

    /// <summary>The bytes that the user typed for an argument.</summary>
    public static byte[] BytesOf(string argument)
    {
        // Both lists end with the same words, and the runtime hands out the very strings that it keeps.
        string[] decoded = Environment.GetCommandLineArgs();
        int index = Array.FindIndex(decoded, word => ReferenceEquals(word, argument));
        int fromEnd = decoded.Length - (index >= 0 ? index : Array.IndexOf(decoded, argument));
        return fromEnd < decoded.Length && fromEnd <= Words.Count && !Utf8.IsValid(Words[^fromEnd])
            ? Words[^fromEnd]
            : Encoding.UTF8.GetBytes(argument);
    }

    /// <summary>For an argument that will be stored as text, which would silently change such bytes.</summary>
    public static string RequireText(string argument)
    {
        // The value in --label=VALUE is no word of its own.
        string[] decoded = Environment.GetCommandLineArgs();
        string word = decoded.Contains(argument)
            ? argument
            : Array.Find(decoded, whole => whole.EndsWith(argument, StringComparison.Ordinal)) ?? argument;
        return !argument.Contains(ReplacementCharacter) || Utf8.IsValid(BytesOf(word))
            ? argument
            : throw new UsageException($"'{NameText.ForTerminal(BytesOf(word))}' is not UTF-8. Choose a name that is.");
    }

    private static List<byte[]> ReadWords()
    {
        List<byte[]> words = [];
        ReadOnlySpan<byte> rest = File.Exists(CommandLinePath) ? File.ReadAllBytes(CommandLinePath) : [];
        for (int end; (end = rest.IndexOf((byte)0)) >= 0; rest = rest[(end + 1)..])
        {
            words.Add(rest[..end].ToArray());
        }

        return words;
    }
}
