using LimeFs.Format;

namespace LimeFs.Cli.Frame;

/// <summary>Asks before something that cannot be undone.</summary>
internal static class Confirmation
{
    /// <summary>Throws unless the answer is yes.</summary>
    /// <param name="question">With its question mark.</param>
    /// <param name="reason">Why a script has to add --yes, as a clause.</param>
    public static void Require(string question, string reason)
    {
        if (Console.IsInputRedirected)
        {
            throw new LimeFsException($"Nothing was changed, since {reason}. Add --yes to go ahead.");
        }

        Console.Error.Write($"{question} [y/N] ");
        using var keyboard = new StreamReader(Console.OpenStandardInput());
        if (keyboard.ReadLine()?.Trim().ToLowerInvariant() is not ("y" or "yes"))
        {
            throw new LimeFsException("Nothing was changed.");
        }
    }
}
