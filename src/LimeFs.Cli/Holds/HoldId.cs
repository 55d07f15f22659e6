using System.Globalization;
using System.Security.Cryptography;
using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Holds;

/// <summary>A hold's name. It is random, so that volumes need not agree on it, and an old one fits no other.</summary>
internal static class HoldId
{
    private const int Digits = 6;

    public static uint New() => (uint)RandomNumberGenerator.GetInt32(1, 1 << (4 * Digits));

    public static string Format(uint id) => id.ToString($"x{Digits}", CultureInfo.InvariantCulture);

    public static uint Parse(string text) =>
        text.Length == Digits && uint.TryParse(text, NumberStyles.AllowHexSpecifier, null, out uint id)
            ? id
            : throw new LimeFsException(
                $"'{NameText.ForTerminal(text)}' is not a hold's id, such as 4f09c2. 'limefs hold FOLDER' lists them.");
}
