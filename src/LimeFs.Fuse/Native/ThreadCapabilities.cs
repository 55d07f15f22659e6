using System.Globalization;

namespace LimeFs.Fuse.Native;

/// <summary>The numbers in linux/capability.h that are in use.</summary>
internal enum Capability
{
    /// <summary>CAP_FOWNER.</summary>
    ActAsOwner = 3,

    /// <summary>CAP_SETFCAP.</summary>
    SetFileCapabilities = 31,
}

/// <summary>A request does not say what its caller may do beyond its user's rights, but /proc does.</summary>
internal static class ThreadCapabilities
{
    private const string Label = "CapEff:";

    /// <summary>False if it cannot be known. Those of another user namespace do not count: anyone has them.</summary>
    public static bool Has(uint thread, Capability capability)
    {
        try
        {
            var line = File.ReadLines($"/proc/{thread}/status").First(IsEffectiveSet);
            var held = ulong.Parse(line.AsSpan(Label.Length), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
            return (held & (1UL << (int)capability)) != 0 && UserNamespaceOf($"{thread}") == UserNamespaceOf("self");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static bool IsEffectiveSet(string line) => line.StartsWith(Label, StringComparison.Ordinal);

    private static string? UserNamespaceOf(string process) => new FileInfo($"/proc/{process}/ns/user").LinkTarget;
}
