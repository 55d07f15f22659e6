using LimeFs.Format.Text;

namespace LimeFs.Check;

/// <summary>One instance of damage.</summary>
/// <param name="Code">Its kind.</param>
/// <param name="Path">The file that it concerns, as a repair leaves it named. Null if there is none.</param>
/// <param name="Detail">What is wrong, and what is lost.</param>
public sealed record Problem(ProblemCode Code, byte[]? Path, string Detail)
{
    public override string ToString() =>
        Path is null ? $"{Code}: {Detail}" : $"{Code}: {NameText.ForTerminal(Path)}: {Detail}";
}
