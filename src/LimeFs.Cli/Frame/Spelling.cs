namespace LimeFs.Cli.Frame;

/// <summary>Guesses what a mistyped word was meant to be.</summary>
internal static class Spelling
{
    // What other tools call our commands.
    private static readonly Dictionary<string, string> Synonyms = new(StringComparer.OrdinalIgnoreCase)
    {
        ["check"] = "fsck",
        ["repair"] = "fsck",
        ["resize"] = "grow",
        ["expand"] = "grow",
        ["extend"] = "grow",
        ["defrag"] = "clean",
        ["defragment"] = "clean",
        ["compact"] = "clean",
        ["format"] = "mkfs",
        ["create"] = "mkfs",
        ["df"] = "info",
        ["rescue"] = "extract",
        ["recover"] = "extract",
        ["list"] = "ls",
    };

    public static string? Closest(string typed, IEnumerable<string> known) => known
        .Select(word => (Word: word, Distance: Distance(typed, word)))
        .Where(guess => guess.Distance <= Math.Min(2, guess.Word.TrimStart('-').Length / 2))
        .OrderBy(guess => guess.Distance)
        .Select(guess => guess.Word)
        .FirstOrDefault();

    private static int Distance(string typed, string word) =>
        Synonyms.GetValueOrDefault(typed) == word ? 0 : EditDistance(typed.ToLowerInvariant(), word);

    private static int EditDistance(string from, string to)
    {
        int[] row = [.. Enumerable.Range(0, to.Length + 1)];
        foreach (char letter in from)
        {
            int diagonal = row[0]++;
            for (int i = 1; i <= to.Length; i++)
            {
                int replaced = diagonal + (letter == to[i - 1] ? 0 : 1);
                diagonal = row[i];
                row[i] = Math.Min(replaced, Math.Min(row[i], row[i - 1]) + 1);
            }
        }

        return row[^1];
    }
}
