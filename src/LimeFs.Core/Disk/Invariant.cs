using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace LimeFs.Core.Disk;

internal static class Invariant
{
    /// <summary>For our own bugs only, and in every build: a failed volume is better than a wrong one.</summary>
    public static void Assert([DoesNotReturnIf(false)] bool holds, [CallerArgumentExpression(nameof(holds))] string? condition = null)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"An invariant is broken: {condition}");
        }
    }
}
