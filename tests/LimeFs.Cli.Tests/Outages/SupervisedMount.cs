using System.Text.Json;
using LimeFs.Format;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Outages;

/// <summary>What the tests of a mount's outages share.</summary>
internal static class SupervisedMount
{
    /// <summary>Nothing is committed unless the test syncs.</summary>
    public static TestMount Create(string options = "", VolumeMode mode = VolumeMode.Extent) =>
        TestMount.Create(mode, options: $"restart=yes,commit=1000,{options}");

    public static int DaemonId(this TestMount mount)
    {
        using var client = mount.Connect();
        return client.Identify().ProcessId;
    }

    /// <summary>Returns once the next daemon answers.</summary>
    public static void Crash(this TestMount mount)
    {
        int old = mount.DaemonId();
        Assert.Equal(0, LibC.kill(old, LibC.SIGKILL));
        WaitUntil(() => mount.TryGetDaemonId() is { } next && next != old, "another daemon answered");
    }

    /// <summary>Null if the mount is dead, or an older kernel has failed the request.</summary>
    public static int? TryGetDaemonId(this TestMount mount)
    {
        try
        {
            return mount.DaemonId();
        }
        catch (LimeFsException)
        {
            return null;
        }
    }

    public static List<JsonElement> Outages(string target) =>
        [.. LimeFsProgram.Run("status", "--json", target).Json.GetProperty("outages").EnumerateArray()];

    public static List<string?> OutageKinds(string target) =>
        Outages(target).ConvertAll(outage => outage.GetProperty("kind").GetString());
}
