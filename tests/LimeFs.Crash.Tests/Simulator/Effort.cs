namespace LimeFs.Crash.Tests.Simulator;

/// <summary>The same tests are short in CI and long under scripts/soaks/crash.</summary>
internal static class Effort
{
    public static bool IsSoak { get; } = Environment.GetEnvironmentVariable("LIMEFS_CRASH_SOAK") == "1";

    public static int Of(int quick, int soak) => IsSoak ? soak : quick;

    /// <summary>Tells the script what a test did. A test that did none of it fails.</summary>
    public static void Report(long count, string what)
    {
        Assert.True(count > 0, $"There were no {what}.");
        TestContext.Current.SendDiagnosticMessage($"counted {count} {what}");
    }
}
