using System.Text.Json;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Status;

/// <summary>What the tests of <c>limefs status</c> share.</summary>
internal static class StatusOf
{
    public static ProcessResult Text(int exitCode, params string[] arguments) =>
        LimeFsProgram.Run(["status", .. arguments]).EnsureExitCode(exitCode);

    public static JsonElement Json(int exitCode, params string[] arguments) =>
        Text(exitCode, ["--json", .. arguments]).Json;

    public static string[] Codes(this JsonElement report) =>
    [
        .. report.GetProperty("findings").EnumerateArray().Select(finding => finding.GetProperty("code").GetString()!),
    ];

    public static void Store(string image, HealthRecord record)
    {
        using var device = FileBlockDevice.Open(image, DeviceAccess.Write);
        HealthStore.Write(device, SuperblockSet.Read(device).Newest, record);
    }

    public static void Await(Func<bool> condition) =>
        Assert.True(SpinWait.SpinUntil(condition, TimeSpan.FromSeconds(30)));
}
