using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace LimeFs.Core.Threading;

internal static class Invariant
{
    /// <summary>Whether to make the checks that cost too much for a recorder. The test projects turn it on.</summary>
    public static bool IsThorough { get; } = AppContext.TryGetSwitch("LimeFs.ThoroughAssertions", out bool on) && on;

    /// <summary>For our own bugs only, and in every build: a failed volume is better than a wrong one.</summary>
    public static void Assert(
        [DoesNotReturnIf(false)] bool holds, [CallerArgumentExpression(nameof(holds))] string? condition = null)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"An invariant is broken: {condition}");
        }
    }
}
